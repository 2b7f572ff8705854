// The oracle for the end of a workspace's life: all that holds of any space, and what holds of parts.
import { spaceOf } from '../../support/network.js'
import { newTally, Oracle, sorted } from '../oracle.js'
import { checkComplete, checkRightful, insist } from './demands.js'
import { marksOf, PARTS, readAll } from './parts.js'
import { isOpenTo, Verdicts } from './verdicts.js'

/** How often the runs have reached the cases that the checks are for. */
export const newWorkspaceTally = () => ({
  ...newTally(),
  transactions: 0,
  spoilt: 0,
  cheats: 0,
  backdated: 0,
  demoted: 0,
  outlasted: 0,
  regained: 0,
  stranded: 0,
  racedPuts: 0,
  deletedUnseen: 0,
})

export class WorkspaceOracle extends Oracle {
  readonly #life
  readonly #tally
  readonly #verdicts: Verdicts
  readonly #owner
  readonly #copied = new Map<object, string[]>()

  constructor(life, server, isStrict, tally) {
    super(life, server, isStrict, tally)
    this.#life = life
    this.#tally = tally
    this.#owner = life.devices[0]
    this.#verdicts = new Verdicts(life, life.logs.of(spaceOf(this.#owner.view)))
  }

  override async check() {
    const life = this.#life
    // Before any more parts are opened, since a copy must not depend on that.
    for (const device of life.world.devices) this.#copied.set(device, await this.#readCopies(device))
    const data = await readAll(life.world, this.#owner.view)
    for (const part of PARTS) {
      checkRightful(this.#verdicts, 'O', part, data[part.name])
      checkComplete(this.#verdicts, 'O', part, data[part.name])
    }
    this.#checkListed(data)
    await super.check()
    await this.#checkSameParts(data)
    const shown = marksOf(data)
    for (const write of life.writes) this.#count(write)
    for (const write of life.edits) this.#checkWasFree(write)
    for (const write of life.writes) this.#checkWhole(write, shown)
    for (const write of life.edits) this.#checkAdminStays(write, shown)
    for (const write of life.edits) this.#checkKept(write, shown)
  }

  protected override goneFrom() {
    return this.#life.edits.filter((write) => !this.#verdicts.stands(write))
  }

  /** That is done piece by piece. */
  protected override async checkCopied() {}

  async #readCopies({ client, copies = [] }) {
    const marks = []
    for (const url of copies)
      marks.push(...marksOf(await readAll(this.#life.world, this.#life.open(client, url))))
    return marks
  }

  #checkListed(data) {
    const verdicts = this.#verdicts
    const listed = this.#owner.view.parts.map(({ name }) => name)
    for (const part of PARTS) {
      const pieces = verdicts.pieces.filter(
        (one) => one.part === part && one.generation === verdicts.generationOf(part) && verdicts.counts(one),
      )
      const isWritten = pieces.some((one) => verdicts.isDue(one))
      if (!isWritten && pieces.length > 0) continue
      const what = `${part.name} is ${isWritten ? 'not ' : ''}listed, and shows ${JSON.stringify(data[part.name])}`
      insist(listed.includes(part.name) === isWritten, 2, 'listed', what)
    }
  }

  /** Among them is a new device, which has no caches and has seen nothing come and go. */
  async #checkSameParts(data) {
    const { world, people } = this.#life
    const there = JSON.stringify([this.#owner.view.parts, data], sorted)
    await this.#life.join(people[0], false)
    await world.settle()
    for (const { name, view } of world.devices) {
      if (!view.role) continue
      const parts = await readAll(world, view)
      const here = JSON.stringify([view.parts, parts], sorted)
      insist(here === there, 2, 'differs', `${name} shows ${here}, and O ${there}`)
    }
  }

  /** An honest client refuses what the rules would leave out. */
  #checkWasFree({ by, role, pieces, mark }) {
    const isFree = role === 'admin' || pieces.every((piece) => isOpenTo(by, piece))
    insist(isFree, 3, 'not refused', `${by.name} was let write ${mark} as a ${role}`)
  }

  #checkKept({ device, by, pieces }, shown) {
    const verdicts = this.#verdicts
    const own = this.#life.devices.filter(({ person }) => person === by)
    const copied = own.flatMap((one) => this.#copied.get(one) ?? [])
    for (const piece of pieces) {
      const { mark, part, generation, write } = piece
      if (piece.does === 'deletes' || shown.includes(mark) || device.lastLog) continue
      const deletions = verdicts.pieces.filter(
        (one) => one.does === 'deletes' && one.part === part && one.generation === generation,
      )
      // A copy is of what its author meant, so their own deletion goes for it even if it does not count.
      const isMeant = (one) =>
        one.write.by === by
          ? !one.write.isHonest || one.write.had.has(write.entry.hash)
          : verdicts.counts(one) && one.write.had.has(write.entry.hash)
      if (deletions.some(isMeant)) continue
      const why = !verdicts.stands(write)
        ? 'void'
        : !verdicts.counts(piece)
          ? 'refused'
          : generation === verdicts.generationOf(part)
            ? 'made on a write that does not count'
            : 'in another generation'
      const what = `${mark} is ${why}, and in no private copy of ${by.name}`
      insist(copied.includes(mark), 1, `not copied: ${why}`, what)
      if (verdicts.deletionsOf(piece).length > 0) this.#tally.deletedUnseen++
    }
  }

  /** A part that has been deleted takes its share of a transaction with it. */
  #checkWhole({ isWhole, pieces }, shown) {
    const isLeft = (piece) => piece.does !== 'deletes' && this.#verdicts.deletionsOf(piece).length === 0
    const marks = isWhole ? pieces.filter(isLeft).map(({ mark }) => mark) : []
    const [here, gone] = [true, false].map((is) => marks.filter((mark) => shown.includes(mark) === is))
    const what = `of one transaction, ${here} shows and ${gone} does not`
    insist(here.length === 0 || gone.length === 0, 2, 'torn', what)
  }

  #checkAdminStays(write, shown) {
    const verdicts = this.#verdicts
    if (!verdicts.stands(write) || !verdicts.isInOffice(write.entry)) return
    for (const piece of write.pieces) {
      if (piece.does === 'deletes' || verdicts.deletionsOf(piece).length > 0) continue
      const what = `${piece.mark} is gone, although no ending of the admin grant of ${write.by.name} had missed it`
      insist(shown.includes(piece.mark), 6, "admin's write", what)
    }
  }

  #count(write) {
    const [verdicts, tally] = [this.#verdicts, this.#tally]
    const { entry, pieces, isHonest, isWhole, by, role } = write
    if (!verdicts.stands(write)) return
    const isRefused = pieces.some((piece) => !verdicts.isAllowed(piece))
    if (isWhole && pieces.length > 1) tally[isRefused ? 'spoilt' : 'transactions']++
    if (isWhole && !isRefused && !verdicts.isDue(pieces[0])) tally.stranded++
    if (isRefused) tally[isHonest ? 'demoted' : role === 'admin' ? 'backdated' : 'cheats']++
    else if (pieces.some((piece) => !isOpenTo(by, piece))) {
      if (!verdicts.isInOffice(entry)) tally.regained++
      else if (!spaceOf(this.#owner.view).log.roster.isLive(entry.under)) tally.outlasted++
    }
    const [{ does, id, part }] = pieces
    const isRival = (one) =>
      one.does === 'puts' && one.id === id && one.part === part && !write.had.has(one.write.entry.hash)
    if (does === 'puts' && verdicts.pieces.some((one) => isRival(one) && !one.write.had.has(entry.hash)))
      tally.racedPuts++
  }
}
