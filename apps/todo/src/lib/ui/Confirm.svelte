<!-- @component Asks before something that cannot be undone, and says so if it then fails. -->
<script lang="ts">
  import type { Snippet } from 'svelte'
  import Dialog from './Dialog.svelte'
  import Problem from './Problem.svelte'
  import { Task } from './task.svelte.js'

  interface Props {
    title: string
    action: string
    onconfirm: () => unknown
    onclose: () => void
    children: Snippet
  }
  let { title, action, onconfirm, onclose, children }: Props = $props()

  const task = new Task()

  async function confirm() {
    await task.run(onconfirm)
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
