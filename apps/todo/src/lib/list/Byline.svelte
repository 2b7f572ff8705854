<!-- @component Who last changed a to-do, if that was someone else. -->
<script lang="ts">
  import { getMe } from '../me.js'
  import { getNames } from '../people/names.svelte.js'
  import type { Todo } from '../rows.js'
  import { moment } from '../words.js'
  import { getEdits } from './edits.js'

  let { todo }: { todo: Todo } = $props()

  const me = getMe()
  const names = getNames()
  const { list } = getEdits()
  const change = $derived(list.lastChange(todo.id))
</script>

{#if change && change.author !== me.did}
  {@const name = names.of(change.author)}
  <small class="byline clip" title="Last changed by {name}, {moment(change.time)}">
    <span class="unseen">Last changed by&nbsp;</span><bdi>{name}</bdi>
  </small>
{/if}
