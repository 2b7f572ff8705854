import { updateText, type HistoryEntry } from '@kith/solid'
import { createMemo, createSignal, For, Show, type JSX } from 'solid-js'
import type { Note } from './note'
import { nameIn } from './people'

const PAUSE_MS = 60_000
const PAGE = 50

/** The last edit of each sitting, newest first. A sitting is one author's edits, up to a pause or a restore. */
function versionsOf(history: HistoryEntry[]): HistoryEntry[] {
  const edits = history.filter(({ message }) => message !== 'name')
  const endsSitting = ({ author, time, message }: HistoryEntry, index: number): boolean => {
    const next = edits[index + 1]
    return next?.author !== author || +next.time - +time > PAUSE_MS || next.message !== message
  }
  return edits.filter(endsSitting).reverse()
}

/** A note's earlier versions, to look at and to bring back. */
export function History(props: { note: Note }): JSX.Element {
  const { note } = props
  const versions = createMemo(() => versionsOf(note.history()))
  const [count, setCount] = createSignal(PAGE)
  const [chosen, setChosen] = createSignal<{ id: string; text: string }>()

  function choose({ heads }: HistoryEntry): void {
    const id = heads.join()
    setChosen(chosen()?.id === id ? undefined : { id, text: note.view(heads).text ?? '' })
  }

  // A restore is a new edit, so nothing is lost by it, and others' typing still merges.
  function restore(text: string): void {
    note.change((draft) => updateText(draft, ['text'], text), 'restore')
    setChosen()
  }

  return (
    <aside aria-label="History">
      <h2>History</h2>
      <ol class="versions">
        <For each={versions().slice(0, count())} fallback={<li class="hint">No edits yet.</li>}>
          {(version) => (
            <li>
              <button aria-expanded={chosen()?.id === version.heads.join()} onClick={() => choose(version)}>
                <strong>{nameIn(note, version.author ?? '')}</strong>
                <span class="hint">
                  {version.message === 'restore' ? 'restored a version, ' : ''}
                  {version.time.toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' })}
                </span>
              </button>
              <Show when={chosen()?.id === version.heads.join()}>
                <pre tabIndex={0}>{chosen()?.text || '(empty)'}</pre>
                <Show when={note.canWrite && chosen()?.text !== note.data?.text}>
                  <button class="primary" onClick={() => restore(chosen()!.text)}>
                    Restore
                  </button>
                </Show>
              </Show>
            </li>
          )}
        </For>
      </ol>
      <Show when={versions().length > count()}>
        <button onClick={() => setCount(count() + PAGE)}>Show older</button>
      </Show>
    </aside>
  )
}
