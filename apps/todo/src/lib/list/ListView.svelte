<script lang="ts">
  import { getMe } from '../me.js'
  import { Names, setNames } from '../people/names.svelte.js'
  import type { List } from '../rows.js'
  import Banners from './Banners.svelte'
  import { Edits, setEdits } from './edits.js'
  import ListHeader from './ListHeader.svelte'
  import TodoApp from './TodoApp.svelte'

  let { list, isFirst }: { list: List; isFirst: boolean } = $props()

  // svelte-ignore state_referenced_locally
  setEdits(new Edits(list))
  // svelte-ignore state_referenced_locally
  setNames(new Names(list, getMe()))

  const editable = $derived(isFirst || list.canWrite)
</script>

<div class="stack">
  <ListHeader {isFirst} {editable} />
  <Banners />
  <TodoApp {editable} />
</div>

{#if editable}
  <footer class="info">
    <p>Double-click to edit a to-do. Drag to reorder. Paste several lines to add them all.</p>
  </footer>
{/if}
