import { Show, type JSX } from 'solid-js'
import type { Space } from '../people'
import { follow } from '../route'
import { sayFailure } from './Toast'

/** What is wrong with a notebook or a note, and where edits that it refused have gone. */
export function Problem(props: { space: Space; pathOf(url: string): string }): JSX.Element {
  const { space } = props
  const error = (): string | null => (space.status.state === 'unavailable' ? null : space.status.error)
  return (
    <Show when={error() || space.privateCopy}>
      <div class="banner" role="alert">
        <p>{error() ?? 'Some of your edits were not taken.'}</p>
        <Show when={space.privateCopy}>
          {(url) => (
            <>
              <a class="button" href={props.pathOf(url())} onClick={follow}>
                Open the copy with your edits
              </a>
              <button onClick={() => space.dismissCopy().catch(sayFailure)}>Dismiss</button>
            </>
          )}
        </Show>
        <Show when={space.status.state === 'failed'}>
          <button onClick={() => space.retry()}>Try again</button>
        </Show>
      </div>
    </Show>
  )
}
