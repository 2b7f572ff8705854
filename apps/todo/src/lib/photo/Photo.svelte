<!-- @component A to-do's photo: a thumbnail that opens it, or a button that adds one. -->
<script lang="ts">
  import { getEdits } from '../list/edits.js'
  import type { Todo } from '../rows.js'
  import Dialog from '../ui/Dialog.svelte'
  import IconButton from '../ui/IconButton.svelte'
  import { reason } from '../words.js'
  import Picture from './Picture.svelte'
  import { shrink } from './shrink.js'

  let { todo, editable }: { todo: Todo; editable: boolean } = $props()

  const edits = getEdits()
  const { list } = edits
  let isOpen = $state(false)

  function choose() {
    // The row may have left the page by the time that a file is chosen.
    const target = todo
    const picker = Object.assign(document.createElement('input'), { type: 'file', accept: 'image/*' })
    picker.onchange = async () => {
      try {
        await edits.setPhoto(target, await list.files.add(await shrink(picker.files![0])))
      } catch (error) {
        isOpen = false
        edits.actions.error = reason(error)
      }
    }
    picker.click()
  }

  function remove() {
    isOpen = false
    edits.setPhoto(todo, undefined)
  }
</script>

{#if todo.photo}
  <button class="thumbnail" aria-label="View photo" onclick={() => (isOpen = true)}>
    <Picture {list} photo={todo.photo} alt="" --height="var(--touch)" --fit="cover" />
  </button>
  {#if isOpen}
    <Dialog title={todo.text} onclose={() => (isOpen = false)}>
      <Picture {list} photo={todo.photo} alt={todo.text} --height="auto" --fit="contain" />
      {#if editable}
        <div class="row end">
          <button class="button danger" onclick={remove}>Remove photo</button>
          <button class="button" onclick={choose}>Replace</button>
        </div>
      {/if}
    </Dialog>
  {/if}
{:else if editable}
  <IconButton class="tool" icon="photo" label="Add photo" onclick={choose} />
{/if}
