<script lang="ts">
  import Offer from '../ui/Offer.svelte'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'
  import type { AccessNotice } from './notices.js'

  let { notice, onremove }: { notice: AccessNotice; onremove: () => void } = $props()

  const task = new Task()
</script>

<Offer class="access-notice" icon="people" text={notice.sentence}>
  {#if notice.canRemove}
    <button class="button" disabled={task.busy} onclick={onremove}>Remove again</button>
  {/if}
  {#each notice.choices as { label, run } (label)}
    <button class="button" disabled={task.busy} onclick={() => task.run(run)}>{label}</button>
  {/each}
</Offer>
<Problem text={task.error} />
