<script lang="ts">
  import IconButton from '../ui/IconButton.svelte'
  import { getEdits } from './edits.js'

  const { actions, list } = getEdits()

  function onkeydown(event: KeyboardEvent) {
    const key = event.key?.toLowerCase()
    if (!(event.ctrlKey || event.metaKey) || (key !== 'z' && key !== 'y')) return
    // Dialogs, and fields with text in them, keep the keys for their own undo.
    if ((event.target as Element).closest('dialog, .edit, [type=search], .new-todo:not(:placeholder-shown)'))
      return
    event.preventDefault()
    if (key === 'y' || event.shiftKey) actions.redo()
    else actions.undo()
  }
</script>

<svelte:window {onkeydown} />

<!-- A button that became `disabled` would drop the keyboard's focus. -->
<IconButton icon="undo" label="Undo" aria-disabled={!list.canUndo} onclick={() => actions.undo()} />
<IconButton icon="redo" label="Redo" aria-disabled={!list.canRedo} onclick={() => actions.redo()} />
