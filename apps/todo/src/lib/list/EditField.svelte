<script lang="ts">
  import { isComposing } from '../ui/composing.js'

  interface Props {
    text: string
    onsave: (text: string) => void
    ondone: (byKey: boolean) => void
  }
  let { text, onsave, ondone }: Props = $props()

  // Someone else's edit must not replace what is being typed.
  // svelte-ignore state_referenced_locally
  const original = text
  let draft = $state(original)
  let isDone = false

  function finish({ save, byKey }: { save: boolean; byKey: boolean }) {
    if (isDone) return
    isDone = true
    if (save && draft.trim() !== original) onsave(draft.trim())
    ondone(byKey)
  }

  function onkeydown(event: KeyboardEvent) {
    const { key } = event
    if (!isComposing(event) && (key === 'Enter' || key === 'Escape'))
      finish({ save: key === 'Enter', byKey: true })
  }
</script>

<input
  class="edit"
  aria-label="Edit to-do"
  bind:value={draft}
  {onkeydown}
  onblur={() => queueMicrotask(() => finish({ save: true, byKey: false }))}
  {@attach (input) => input.focus()}
/>
