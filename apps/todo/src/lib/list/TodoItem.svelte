<script lang="ts">
  import { tick } from 'svelte'
  import type { HTMLLiAttributes } from 'svelte/elements'
  import Photo from '../photo/Photo.svelte'
  import type { Todo } from '../rows.js'
  import IconButton from '../ui/IconButton.svelte'
  import Byline from './Byline.svelte'
  import EditField from './EditField.svelte'
  import { getEdits } from './edits.js'

  interface Props extends HTMLLiAttributes {
    todo: Todo
    editable: boolean
    ongrab: (press: PointerEvent) => void
    onnudge: (by: -1 | 1) => void
  }
  let { todo, editable, ongrab, onnudge, ...rest }: Props = $props()

  const edits = getEdits()
  const id = $props.id()
  let editing = $state(false)
  let row: HTMLElement
  let toggle: HTMLElement

  /** A mouse drags by the text too. A finger needs the grip, or the page could not scroll. */
  function onpointerdown(press: PointerEvent) {
    const handles = press.pointerType === 'mouse' ? '.grip, label, .byline' : '.grip'
    if (editable && press.button === 0 && (press.target as Element).closest(handles)) ongrab(press)
  }

  function onGripKey(event: KeyboardEvent) {
    if (event.key !== 'ArrowUp' && event.key !== 'ArrowDown') return
    event.preventDefault()
    onnudge(event.key === 'ArrowUp' ? -1 : 1)
  }

  async function stopEditing(byKey: boolean) {
    editing = false
    await tick()
    if (byKey) toggle?.focus()
  }

  function destroy() {
    const neighbour = row.nextElementSibling ?? row.previousElementSibling
    neighbour?.querySelector<HTMLElement>('.toggle')?.focus({ preventScroll: true })
    edits.remove([todo])
  }
</script>

<li
  bind:this={row}
  {...rest}
  class={[rest.class, { completed: todo.completed, editing }]}
  data-id={todo.id}
  {onpointerdown}
>
  <div class="view">
    <input
      bind:this={toggle}
      class="toggle"
      type="checkbox"
      aria-labelledby={id}
      disabled={!editable}
      checked={todo.completed}
      onchange={(event) => edits.setCompleted([todo], event.currentTarget.checked)}
    />
    <!-- With a `for`, the clicks of a double-click would tick the box. -->
    <!-- svelte-ignore a11y_label_has_associated_control -->
    <label {id} ondblclick={() => (editing = editable)}>{todo.text}</label>
    <Byline {todo} />
    <Photo {todo} {editable} />
    {#if editable}
      <IconButton
        class="tool"
        icon="pencil"
        label="Edit"
        aria-describedby={id}
        onclick={() => (editing = true)}
      />
      <IconButton class="tool destroy" icon="close" label="Delete" aria-describedby={id} onclick={destroy} />
      <IconButton
        class="grip"
        icon="grip"
        label="Reorder"
        aria-describedby="{id} reorder-hint"
        onkeydown={onGripKey}
      />
    {/if}
  </div>
  {#if editing && editable}
    <EditField text={todo.text} onsave={(text) => edits.setText(todo, text)} ondone={stopEditing} />
  {/if}
</li>
