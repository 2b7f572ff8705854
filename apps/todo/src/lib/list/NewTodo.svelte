<script lang="ts">
  import { isComposing } from '../ui/composing.js'
  import { getEdits } from './edits.js'

  const edits = getEdits()
  let text = $state('')

  /** The lines that hold something, without the bullets or numbers of a pasted list. */
  const linesOf = (pasted: string): string[] =>
    pasted
      .split(/[\r\n\v\f\u0085\u2028\u2029]+/)
      .map((line) => line.replace(/^\s*([-+*•◦▪·–—]|\d{1,5}[.)])\s+(\[ \]\s+)?/, '').trim())
      .filter(Boolean)

  function add(texts: string[]) {
    edits.add(texts)
    text = ''
  }

  function onkeydown(event: KeyboardEvent) {
    if (event.key === 'Enter' && !isComposing(event) && text.trim()) add([text.trim()])
  }

  function onpaste(event: ClipboardEvent & { currentTarget: HTMLInputElement }) {
    const pasted = event.clipboardData?.getData('text/plain') ?? ''
    if (linesOf(pasted).length < 2) return
    event.preventDefault()
    const { selectionStart, selectionEnd } = event.currentTarget
    add(linesOf(text.slice(0, selectionStart!) + pasted + text.slice(selectionEnd!)))
  }
</script>

<!-- svelte-ignore a11y_autofocus -->
<input
  class="new-todo"
  placeholder="What needs to be done?"
  aria-label="New to-do"
  autocomplete="off"
  enterkeyhint="done"
  autofocus
  bind:value={text}
  {onkeydown}
  {onpaste}
/>
