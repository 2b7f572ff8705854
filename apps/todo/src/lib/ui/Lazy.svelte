<!-- @component Shows a part of the app that is fetched on first use. -->
<script lang="ts" generics="T">
  import type { Snippet } from 'svelte'
  import Problem from './Problem.svelte'

  let { load, children }: { load: () => Promise<{ default: T }>; children: Snippet<[T]> } = $props()
</script>

{#await load()}
  <progress class="delayed" aria-label="Loading"></progress>
{:then module}
  {@render children(module.default)}
{:catch}
  <Problem text="This part of the app could not be fetched. Go online, and reload the page." />
  <div class="row end"><button class="button" onclick={() => location.reload()}>Reload</button></div>
{/await}
