// Which writes count, worked out from what people did and had seen. It asks a log which entries stand, and which
// revocations have ended a grant. Rights, rules, transactions and generations it works out by itself.
import { isAccess } from '@kith/log'

/** The verdicts on a life's writes, for a device that holds `log`. */
export class Verdicts {
  readonly #life
  readonly #log
  readonly #due = new Map<object, boolean>()
  readonly #pasts = new Map<string, Set<string>>()

  constructor(life, log) {
    this.#life = life
    this.#log = log
  }

  get pieces() {
    return this.#life.writes.flatMap(({ pieces }) => pieces)
  }

  stands({ entry }) {
    return this.#log.has(entry.hash) && this.#log.stands(this.#log.get(entry.hash))
  }

  /** Whether it is under an admin's grant that is live, or whose every ending had seen it. */
  isInOffice({ under, hash }) {
    const { fold } = this.#log.roster
    if (under.role !== 'admin' || !fold.issued.has(under.id)) return false
    return fold.endersOf(under).every((revocation) => this.#hadSeen(revocation, hash))
  }

  /** An admin in office vouches for what they have built on: against an ending that they had not seen, or if it is their own. */
  hasAdminRights(entry) {
    const { under, hash } = entry
    if (under.role !== 'admin') return false
    if (this.isInOffice(entry)) return true
    const { fold } = this.#log.roster
    const vouchers = this.#log.entries.filter(
      (one) => !isAccess(one) && this.isInOffice(one) && this.#pastOf(one).has(hash),
    )
    const isPassed = (ending) =>
      (fold.issued.has(under.id) && this.#hadSeen(ending, hash)) ||
      vouchers.some((one) => !this.#pastOf(one).has(ending.hash))
    const endings = fold.undoersOf(under)
    return (
      vouchers.some((one) => one.under.audience === under.audience) ||
      (endings.length > 0 && endings.every(isPassed))
    )
  }

  /** Whether its author had the right to it, and to all that is bound to it. */
  isAllowed(piece) {
    const { write } = piece
    const isFree = (one) => isOpenTo(write.by, one)
    return (write.isWhole ? write.pieces : [piece]).every(isFree) || this.hasAdminRights(write.entry)
  }

  counts(piece) {
    return this.stands(piece.write) && this.isAllowed(piece)
  }

  /** The deletions that count, of one generation of a part. */
  deletionsOf({ part, generation }) {
    return this.pieces.filter(
      (one) =>
        one.does === 'deletes' && one.part === part && one.generation === generation && this.counts(one),
    )
  }

  /** The generation of a part that shows. */
  generationOf(part) {
    let generation = 0
    while (this.deletionsOf({ part, generation }).length > 0) generation++
    return generation
  }

  /** Whether it counts, and so does all that its author saw of the same item or document. A transaction needs that of each piece. */
  isDue(piece) {
    const { write } = piece
    const isFooted = (one) =>
      one.generation <= this.generationOf(one.part) &&
      this.pieces.every((other) => !one.saw.includes(other.mark) || this.isDue(other))
    if (!this.#due.has(piece))
      this.#due.set(piece, this.counts(piece) && (write.isWhole ? write.pieces : [piece]).every(isFooted))
    return this.#due.get(piece)
  }

  /** A repeated removal speaks for the original, whose author may have seen less. So its word is taken for what it saw. */
  #hadSeen({ hash, act }, content) {
    const isRepeat = this.#log.entries.some(
      (one) => one.act?.repeats?.length > 0 && one.act.acts.includes(hash),
    )
    const seen = !isRepeat && this.#life.seenBy.get(hash)
    if (seen) return seen.has(content)
    return act.cut.some((head) => this.#log.has(head) && this.#pastOf(this.#log.get(head)).has(content))
  }

  #pastOf({ hash, parents }) {
    if (!this.#pasts.has(hash)) {
      const past = new Set<string>([hash, ...parents])
      for (const one of past) for (const parent of this.#log.get(one)?.parents ?? []) past.add(parent)
      this.#pasts.set(hash, past)
    }
    return this.#pasts.get(hash)
  }
}

/** Whether a part's rule lets someone do this as a mere writer. */
export function isOpenTo({ did }, { part, does, id }) {
  if (part.write === 'writer') return true
  return part.write === 'author' && does !== 'deletes' && `did:key:${id.split('.')[0]}` === did
}
