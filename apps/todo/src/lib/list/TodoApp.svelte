<!-- @component TodoMVC's card, with its markup and its routes. -->
<script lang="ts">
  import { page } from '$app/state'
  import { todosOf } from '../queries.js'
  import { getEdits } from './edits.js'
  import Empty from './Empty.svelte'
  import NewTodo from './NewTodo.svelte'
  import TodoList from './TodoList.svelte'

  let { editable }: { editable: boolean } = $props()

  const FILTERS = [
    { name: 'all', label: 'All', hash: '#/' },
    { name: 'active', label: 'Active', hash: '#/active' },
    { name: 'completed', label: 'Completed', hash: '#/completed' },
  ] as const

  const edits = getEdits()
  const { list, actions } = edits
  const todos = todosOf(list)
  const { all, active, completed } = todos
  const filter = $derived(FILTERS.find(({ hash }) => hash === page.url.hash) ?? FILTERS[0])
  const shown = $derived(todos[filter.name].items)

  function toggleAll() {
    if (active.count > 0) edits.setCompleted(active.items, true)
    else edits.setCompleted(completed.items, false)
  }
</script>

<section class="todoapp" aria-label="To-dos">
  {#if !list.status.ready}
    <progress class="delayed" aria-label="Loading" max="100" value={list.status.loadProgress}></progress>
  {:else if actions.progress !== null}
    <progress aria-label="Working" value={actions.progress}></progress>
  {/if}
  {#if editable}<header class="header"><NewTodo /></header>{/if}
  {#if all.count > 0}
    <section class="main">
      {#if editable}
        <input
          id="toggle-all"
          class="toggle-all"
          type="checkbox"
          checked={active.count === 0}
          onchange={toggleAll}
        />
        <label for="toggle-all" title="Mark all as complete">Mark all as complete</label>
      {/if}
      <TodoList todos={shown} {editable} />
      {#if shown.length === 0}<Empty filter={filter.name} {editable} />{/if}
    </section>
    <footer class="footer">
      <span class="todo-count"
        ><strong>{active.count}</strong> {active.count === 1 ? 'item' : 'items'} left</span
      >
      <ul class="filters">
        {#each FILTERS as { name, label, hash } (name)}
          {@const selected = name === filter.name}
          <!-- eslint-disable-next-line svelte/no-navigation-without-resolve -->
          <li><a href={hash} class={{ selected }} aria-current={selected}>{label}</a></li>
        {/each}
      </ul>
      {#if editable && completed.count > 0}
        <button class="clear-completed" onclick={() => edits.remove(completed.items)}>Clear completed</button>
      {/if}
    </footer>
  {:else if list.status.ready}
    <Empty filter="all" {editable} />
  {/if}
</section>
