<!-- @component The field for new to-dos. What is typed in it outlasts the page, and the right to add. -->
<script lang="ts" module>
  /** By list. */
  const unsent: Record<string, string> = {}
</script>

<script lang="ts">
  import { isComposing } from '../ui/composing.js'
  import { getEdits } from './edits.js'

  let { editable, onadd }: { editable: boolean; onadd: (texts: string[]) => Promise<boolean> } = $props()

  const { list } = getEdits()
  let text = $state(unsent[list.url ?? ''] ?? '')

  $effect(() => {
    if (list.url) unsent[list.url] = text
  })

  /** The lines that hold something, without the bullets or numbers of a pasted list. */
  const linesOf = (pasted: string): string[] =>
    pasted
      .split(/[\r\n\v\f\u0085\u2028\u2029]+/)
      .map((line) => line.replace(/^\s*([-+*•◦▪·–—]|\d{1,5}[.)])\s+(\[ \]\s+)?/, '').trim())
      .filter(Boolean)

  async function add(texts: string[]) {
    const typed = text
    text = ''
    if (!(await onadd(texts))) text ||= typed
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

{#if editable}
  <header class="header">
    <!-- svelte-ignore a11y_autofocus -->
    <input
      class="new-todo"
      placeholder="What needs to be done?"
      aria-label="New to-do"
      dir="auto"
      autocomplete="off"
      enterkeyhint="done"
      autofocus
      bind:value={text}
      {onkeydown}
      {onpaste}
    />
  </header>
{:else if text.trim()}
  <p class="unsent" role="alert">You can no longer add to this list. You had typed “<bdi>{text}</bdi>”.</p>
{/if}
