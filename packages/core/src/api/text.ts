import type { Doc } from './doc.js'
import type { Unsubscribe } from './values.js'

/** A document, or an item as `collection.doc(id)` gives it. */
export type TextOwner = Pick<Doc<unknown, undefined>, 'data' | 'canWrite' | 'watch'>

/**
 * Ties an `<input>` or `<textarea>` to a text, and gives the function that unties it.
 *
 * - The field is filled in the browser, so a server renders it empty.
 * - It is read-only while the data loads, for a reader, and while the place holds something other than a text. In a
 *   map that lacks the key, the first keystroke starts the text.
 * - While an IME composes, peers see the composition, and their edits wait to show until it ends.
 * - A refused write is taken back in the field, and its error reaches the window's `error` event.
 * - An `<input>` must be of type `text`, `search`, `tel` or `password`. A line break, which it cannot show, stays in
 *   the text until the character after it is deleted.
 */
export type TextBinding = (field: HTMLInputElement | HTMLTextAreaElement) => Unsubscribe
