import type { JSX } from 'solid-js'
import { asText, titleOf, type Outline } from '../note/note'
import { follow } from '../route'

/** A note in a list. */
export function NoteLink(props: { href: string; outline: Outline; isOpen?: boolean }): JSX.Element {
  return (
    <a class="note-link" href={props.href} onClick={follow} aria-current={props.isOpen ? 'page' : undefined}>
      <strong dir="auto">{titleOf(props.outline)}</strong>
      <span class="hint" dir="auto">
        {asText(props.outline.preview)}
      </span>
    </a>
  )
}
