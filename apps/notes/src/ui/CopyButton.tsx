import { createSignal, type JSX } from 'solid-js'

/** A page on plain http:// has no clipboard API. */
function copyByCommand(text: string): boolean {
  const fill = (event: ClipboardEvent): void => {
    event.clipboardData?.setData('text/plain', text)
    event.preventDefault()
  }
  document.addEventListener('copy', fill)
  const isCopied = document.execCommand('copy')
  document.removeEventListener('copy', fill)
  return isCopied
}

/** Copies a text, and says whether that worked. */
export function CopyButton(props: { label: string; text: string }): JSX.Element {
  const [tried, setTried] = createSignal<{ text: string; outcome: string }>()

  async function copy(text: string): Promise<void> {
    try {
      await navigator.clipboard.writeText(text)
      setTried({ text, outcome: 'Copied' })
    } catch {
      setTried({ text, outcome: copyByCommand(text) ? 'Copied' : 'Could not copy' })
    }
  }

  return (
    <button aria-live="polite" onClick={() => copy(props.text)}>
      {tried()?.text === props.text ? tried()!.outcome : props.label}
    </button>
  )
}
