import { createSignal, Show, type JSX } from 'solid-js'
import { IconButton } from './Icon'

const SHOWN_MS = 10_000

const [said, setSaid] = createSignal<{ text: string; undo?: () => void }>()

/** Tells the person what has happened, with a way to take it back if there is one. */
export function say(text: string, undo?: () => void): void {
  const message = setSaid({ text, undo })
  setTimeout(() => said() === message && setSaid(), SHOWN_MS)
}

/** Tells the person why something did not work. It stays until they close it. */
export const sayFailure = (error: unknown): void => void setSaid({ text: (error as Error).message })

/** Runs a write, and gives whether it was made. If it is refused, the person is told why. */
export function attempt(write: () => unknown): boolean {
  try {
    write()
    return true
  } catch (error) {
    sayFailure(error)
    return false
  }
}

/** Where those messages show. */
export function Toast(): JSX.Element {
  return (
    <div role="status">
      <Show when={said()} keyed>
        {({ text, undo }) => (
          <div class="toast">
            <span>{text}</span>
            {undo && <button onClick={() => (setSaid(), attempt(undo))}>Undo</button>}
            <IconButton icon="close" label="Dismiss" onClick={() => setSaid()} />
          </div>
        )}
      </Show>
    </div>
  )
}
