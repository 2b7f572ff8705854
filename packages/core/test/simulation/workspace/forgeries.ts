// What a modified client writes. Each forgery is a payload, with the pieces that it would show if it were let through.
import { writePayload } from '../../../src/base/payload.js'
import { spaceOf } from '../../support/network.js'
import { CARDS, COMMENTS, LABELS, openPart, SETTINGS } from './parts.js'

const scopeOf = ({ did }) => `${did.slice('did:key:'.length)}.`
const textOf = (records) => records.map((record) => JSON.stringify(record)).join()

/** Makes one device's forgeries. `piece` writes down what a record is for, and gives it a mark. */
export class Forger {
  readonly #view
  readonly #victim
  readonly #piece

  constructor(view, victim, piece) {
    this.#view = view
    this.#victim = victim
    this.#piece = piece
  }

  /** Something that only an admin may write. With `isWhole` or `isPadded`, a card goes with it. */
  records(choice: number, { isWhole, isPadded }) {
    const pieces = [this.#forbidden(choice), ...(isWhole || isPadded ? [this.#add(CARDS, '')] : [])]
    const label = ({ generation, part }) => `${generation} ${part.kind} ${part.write} ${part.name}`
    const changes = pieces.flatMap((piece) =>
      piece.record
        ? {
            target: label(piece),
            bytes: writePayload({ edits: 0, records: textOf([piece.record]), changes: [] }, 2),
          }
        : [],
    )
    const deletions = pieces.filter(({ record }) => !record).map((piece) => ['delete', label(piece)])
    const records = textOf([...(isWhole ? [['whole']] : []), ...deletions])
    return { pieces, isWhole, plain: writePayload({ edits: 1, records, changes }, 2) }
  }

  /** A real change to someone else's comment or to the settings. It is taken back here, so that it comes as from afar. */
  change(choice: number) {
    const id = choice % 3 > 0 ? this.#theirs : null
    const part = id ? COMMENTS : SETTINGS
    const object = openPart(this.#view, part)
    const piece = this.#piece(part, id ? 'changes' : 'sets', id ?? '')
    const [{ author }, { editor }] = [spaceOf(this.#view), object.opening.bench]
    const stop = new Error('The payload is in hand.')
    let plain
    editor.checkWritable = () => {}
    author.write = (writing) => {
      plain = writing.plain
      throw stop
    }
    try {
      const edit = (data) => void (data[piece.mark] = true)
      this.#view.transaction(() => (id ? object.update(id, edit) : object.change(edit)))
    } catch (error) {
      if (error !== stop) throw error
    } finally {
      delete editor.checkWritable
      delete author.write
    }
    return { pieces: [piece], isWhole: true, plain }
  }

  /** The id of one of the victim's comments. */
  get #theirs() {
    return openPart(this.#view, COMMENTS).items.find(({ id }) => id.startsWith(scopeOf(this.#victim)))?.id
  }

  #add(part, scope, kind = 'add') {
    const piece = this.#piece(part, 'adds')
    piece.id = scope + piece.mark.replace('edit', 'forged')
    return Object.assign(piece, { record: [kind, piece.id, 'a0', { [piece.mark]: true }] })
  }

  #forbidden(choice: number) {
    const id = this.#theirs
    switch (choice % 8) {
      case 0:
      case 1:
        return this.#add(LABELS, '')
      case 2:
      case 3: {
        const piece = this.#piece(SETTINGS, 'sets', '')
        return Object.assign(piece, { record: ['defaults', { [piece.mark]: true }] })
      }
      case 4:
        return this.#piece([COMMENTS, LABELS, SETTINGS][choice % 3], 'deletes')
      case 5:
        return this.#add(COMMENTS, scopeOf(this.#victim), 'put')
      default: {
        if (!id) return this.#add(COMMENTS, scopeOf(this.#victim))
        const piece = this.#piece(COMMENTS, 'changes', id)
        return Object.assign(piece, { record: ['seed', id, { [piece.mark]: true }] })
      }
    }
  }
}
