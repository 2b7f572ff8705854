<!-- @component Asks before something that cannot be undone, and says so if it then fails. -->
<script lang="ts">
  import type { Snippet } from 'svelte'
  import Dialog from './Dialog.svelte'
  import Problem from './Problem.svelte'
  import { Task, type Wording } from './task.svelte.js'

  interface Props {
    title: string
    action: string
    wording?: Wording
    onconfirm: () => unknown
    onclose: () => void
    children: Snippet
  }
  let { title, action, wording, onconfirm, onclose, children }: Props = $props()

  const task = new Task()

  async function confirm() {
    await task.run(onconfirm, wording)
    if (!task.error) onclose()
  }
</script>

<Dialog {title} {onclose}>
  {@render children()}
  <Problem text={task.error} />
  <div class="row end">
    <button class="button" onclick={onclose}>Cancel</button>
    <button class="button danger" disabled={task.busy} onclick={confirm}>{action}</button>
  </div>
</Dialog>
