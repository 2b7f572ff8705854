<script lang="ts">
  import Icon from '../ui/Icon.svelte'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'
  import type { AccessNotice } from './notices.js'

  let { notice, onremove }: { notice: AccessNotice; onremove: () => void } = $props()

  const id = $props.id()
  const task = new Task()
</script>

<div class="banner access-notice" role="group" aria-labelledby={id}>
  <p {id}><Icon name="people" /><span>{notice.sentence}</span></p>
  {#if notice.canRemove || notice.choices.length > 0}
    <div class="row">
      {#if notice.canRemove}
        <button class="button" disabled={task.busy} onclick={onremove}>Remove again</button>
      {/if}
      {#each notice.choices as { label, run } (label)}
        <button class="button" disabled={task.busy} onclick={() => task.run(run)}>{label}</button>
      {/each}
    </div>
  {/if}
</div>
<Problem text={task.error} />

<style>
  .banner {
    flex-wrap: wrap;
    align-items: center;
    justify-content: end;
  }
  p {
    display: flex;
    flex: 1 1 16rem;
    gap: inherit;
    overflow-wrap: anywhere;
  }
</style>
