import type { Heads } from '../../api/doc.js'
import type { TextBinding, TextOwner } from '../../api/text.js'
import type { Path, Unsubscribe } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { isFields, isList, setField } from '../../base/values/shape.js'
import { Mirror, type Splice } from '../../data/drafts/mirror.js'
import { splice } from '../../data/drafts/text.js'
import { LiveDoc } from './doc.js'
import { LiveItem } from './item.js'

type Field = HTMLInputElement | HTMLTextAreaElement

/** The others trim or reformat their value, or tell no caret. */
const TEXT_TYPES = ['text', 'search', 'tel', 'password', 'textarea']

const valueAt = (data: unknown, path: Path): unknown =>
  path.reduce(
    (part, step) => (Object.hasOwn(Object(part), step) ? Reflect.get(part as object, step) : undefined),
    data,
  )

/** Svelte runs an attachment again when its item changes, which must not end a composition. */
const ties = new WeakMap<Field, Tie>()

/** One field, tied to one text. */
class Tie {
  /** Says which text it is. */
  readonly name: string
  #doc!: LiveDoc<object>
  #run: object | null = null
  readonly #path: Path
  readonly #field: Field
  readonly #mirror: Mirror
  /** The version that the mirror has, while the field has the focus. */
  #heads: Heads | null = null
  #isComposing = false
  #isTyping = false
  #isWriting = false
  /** Whether this has made the field read-only. */
  #hasLocked = false

  constructor(name: string, path: Path, field: Field) {
    this.name = name
    this.#path = path
    this.#field = field
    this.#mirror = new Mirror(field.type !== 'textarea')
  }

  /** It can start again at once after it has stopped, and then goes on where it was. */
  start(doc: LiveDoc<object>): Unsubscribe {
    const field = this.#field
    const listeners = Object.entries<() => unknown>({
      focus: () => this.#refresh(),
      // A form's reset, or the app, may have changed the field unheard. That is no edit.
      beforeinput: () => ((this.#isTyping = false), this.#refresh(), (this.#isTyping = true)),
      input: () => this.#write(),
      compositionstart: () => (this.#isComposing = true),
      compositionend: () => ((this.#isComposing = false), this.#write()),
    })
    for (const [type, listener] of listeners) field.addEventListener(type, listener)
    const stop = (this.#doc = doc).watch(() => this.#refresh())
    const run = (this.#run = {})
    this.#refresh()
    return () => {
      for (const [type, listener] of listeners) field.removeEventListener(type, listener)
      this.#lock(false)
      stop()
      queueMicrotask(() => this.#run === run && ties.get(field) === this && ties.delete(field))
    }
  }

  /** Brings the mirror up to date. Gives whether the place can be typed in. */
  #follow(isInUse: boolean): boolean {
    const [doc, heads] = [this.#doc, this.#heads]
    // First, since asking brings an item up to date with edits that have arrived and do not show yet.
    this.#heads = isInUse ? doc.heads() : null
    const value = valueAt(doc.data, this.#path)
    const parent = valueAt(doc.data, this.#path.slice(0, -1))
    const text = isSet(value) && !isList(value) && !isFields(value) ? `${value}` : ''
    this.#mirror.follow(text, () => this.#editsSince(heads))
    return (
      typeof value === 'string' || (value === null && isList(parent)) || (!isSet(value) && isFields(parent))
    )
  }

  #refresh(): void {
    const [doc, field, mirror] = [this.#doc, this.#field, this.#mirror]
    if (this.#isWriting) return
    const hasFocus = (field.getRootNode() as Document).activeElement === field
    this.#lock(!this.#follow(hasFocus) || !doc.status.ready || !doc.canWrite)
    // A keystroke may be on its way to the `input` listener, behind one of the app's that has made an edit.
    if (this.#isComposing || (field.value === mirror.shown ? !mirror.isBehind : this.#isTyping)) return
    const [start, end] = mirror.show(field.selectionStart ?? 0, field.selectionEnd ?? 0)
    if (field.value === mirror.shown) return
    const { selectionDirection, scrollTop, scrollLeft } = field
    field.value = mirror.shown
    if (hasFocus) field.setSelectionRange(start, end, selectionDirection ?? undefined)
    Object.assign(field, { scrollTop, scrollLeft })
  }

  #lock(isLocked: boolean): void {
    if (isLocked) this.#isComposing = false
    if (isLocked ? !this.#field.readOnly : this.#hasLocked) this.#hasLocked = this.#field.readOnly = isLocked
  }

  /** None if that version has been taken back. */
  #editsSince(heads: Heads | null): Splice[] {
    const here = JSON.stringify(this.#path.map(String))
    try {
      return (heads && this.#heads ? this.#doc.diff(heads, this.#heads) : []).flatMap((patch) => {
        const at = patch.path.at(-1) as number
        if (JSON.stringify(patch.path.slice(0, -1).map(String)) !== here) return []
        if (patch.action === 'del') return { at, count: patch.length ?? 1, text: '' }
        return patch.action === 'splice' ? { at, count: 0, text: patch.value } : []
      })
    } catch {
      return []
    }
  }

  /** If the write is refused, the field goes back to the stored text, and the error goes to the page. */
  #write(): void {
    const [path, mirror] = [this.#path, this.#mirror]
    this.#follow(true)
    const edits = mirror.edit(this.#field.value, this.#field.selectionEnd ?? 0)
    this.#isTyping = false
    this.#isWriting = true
    try {
      if (edits.length === 0) return
      this.#doc.change((draft) => {
        if (!isSet(valueAt(draft, path)))
          setField(valueAt(draft, path.slice(0, -1)) as object, `${path.at(-1)}`, '')
        for (const { at, count, text } of edits) splice(draft, path, at, count, text)
      })
    } catch (error) {
      this.#isComposing = false
      throw error
    } finally {
      this.#isWriting = false
      this.#heads = null
      this.#refresh()
    }
  }
}

const isSet = (value: unknown): boolean => value !== undefined && value !== null

/** Keeps an `<input>` or `<textarea>` and the text at `path` in step, by character, with the caret and an IME's composition kept. */
export function bindText(owner: TextOwner, path: Path | string): TextBinding {
  const doc = LiveItem.docOf(owner)
  const steps: Path = typeof path === 'string' ? [path] : path
  if (!(doc instanceof LiveDoc))
    invalid('bindText() takes a document, or collection.doc(id). Import it from where you import doc().')
  if (
    !isList(steps) ||
    steps.length === 0 ||
    !steps.every((step) => typeof step === 'string' || typeof step === 'number')
  )
    invalid("bindText() takes a key, or a list of keys and indexes such as ['rows', 0, 'title'].")
  return (field) => {
    if (!TEXT_TYPES.includes(field?.type))
      invalid('bindText() works on a <textarea>, or an <input> of type text, search, tel or password.')
    const name = JSON.stringify([LiveDoc.nameOf(doc), steps])
    if (ties.get(field)?.name !== name) ties.set(field, new Tie(name, [...steps], field))
    return ties.get(field)!.start(doc)
  }
}
