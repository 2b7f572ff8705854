<!-- @component The to-dos that anyone has deleted, the latest first. -->
<script lang="ts">
  import { deletedOf } from '../queries.js'
  import type { Todo } from '../rows.js'
  import Dialog from '../ui/Dialog.svelte'
  import Problem from '../ui/Problem.svelte'
  import { getEdits } from './edits.js'

  let { onclose }: { onclose: () => void } = $props()

  const PAGE = 50

  const edits = getEdits()
  const id = $props.id()
  let limit = $state(PAGE)
  const isReady = $derived(edits.list.status.ready)
  // A restored row stays while the dialog is open, so that a second tap cannot restore its neighbour.
  let seen: Todo[] = []
  const todos = $derived.by(() => {
    if (!isReady) return seen
    const known = new Set(seen.map(({ id }) => id))
    return (seen = [...deletedOf(edits.list).filter(({ id }) => !known.has(id)), ...seen])
  })
</script>

<Dialog title="Recently deleted" {onclose}>
  <p class="muted">
    {#if !isReady}Loading…
    {:else if todos.length === 0}Nothing has been deleted. What anyone deletes from this list shows here.
    {:else}What anyone has deleted from this list, the latest first.{/if}
  </p>
  <Problem text={edits.actions.error} />
  {#if todos.length > 0}
    <ul class="entries">
      {#each todos.slice(0, limit) as todo, index (todo.id)}
        {@const isBack = edits.list.has(todo.id)}
        <li>
          <span id="{id}-{index}" class={['grow', todo.completed && 'done']} dir="auto">{todo.text}</span>
          <button
            class="button"
            aria-describedby="{id}-{index}"
            aria-disabled={isBack}
            onclick={() => edits.restore(todo)}>{isBack ? 'Restored' : 'Restore'}</button
          >
        </li>
      {/each}
    </ul>
  {/if}
  {#if todos.length > limit}<button class="button" onclick={() => (limit += PAGE)}>Show more</button>{/if}
</Dialog>

<style>
  .done {
    color: var(--muted);
    text-decoration: line-through;
  }
</style>
