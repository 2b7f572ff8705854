import type { Doc } from './doc.js'
import type { Unsubscribe } from './values.js'

/** A document, or an item as `collection.doc(id)` gives it. */
export type TextOwner = Pick<Doc<unknown, undefined>, 'data' | 'canWrite' | 'watch'>

/** Ties an `<input>` or `<textarea>` to a text, and gives the function that unties it. */
export type TextBinding = (field: HTMLInputElement | HTMLTextAreaElement) => Unsubscribe
