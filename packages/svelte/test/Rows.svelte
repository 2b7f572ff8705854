<script lang="ts">
  import { collection } from '../src/index.js'

  const { show }: { show: (title: string) => string } = $props()
  const list = collection<{ title: string }>('rows')
</script>

<p>{$list.length}</p>
{#each list.items as item (item.id)}
  <input value={show(item.title)} />
{/each}
