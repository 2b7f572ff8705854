// Plays the life of a workspace: all that happens to any space, and writes to parts, honest or not.
import { isAccess } from '@kith/log'
import { spaceOf } from '../../support/network.js'
import { Life, NEEDS } from '../life.js'
import { Forger } from './forgeries.js'
import { checkMoment } from './moments.js'
import { CARDS, closePart, COMMENTS, LABELS, marksOf, NOTES, openPart, PARTS, SETTINGS } from './parts.js'

const WRITERS = NEEDS.edit

/** Admins write mostly what only they may, since that is what a demotion puts at stake. */
const CHOICES = {
  admin: [SETTINGS, LABELS, COMMENTS, CARDS, SETTINGS, COMMENTS, LABELS, NOTES],
  writer: [COMMENTS, CARDS, NOTES, COMMENTS],
}

const hashesIn = (entries) => new Set<string>(entries.map(({ hash }) => hash))

export class WorkspaceLife extends Life {
  /** Each entry that someone meant to write, with its `pieces`: what it does to which part. The honest ones are `edits` too. */
  readonly writes = []
  /** For each revocation, by hash: the content that stood on its author's device. */
  readonly seenBy = new Map<string, Set<string>>()
  protected override readonly needs = {
    ...NEEDS,
    write: WRITERS,
    transact: WRITERS,
    put: WRITERS,
    deletePart: WRITERS,
    cheat: ['writer'],
    demote: ['admin'],
    promote: ['admin'],
  }
  #marks = 0

  override open(client, url = this.url) {
    return client.workspaceFromUrl(url)
  }

  override async play(step, next) {
    await super.play(step, next)
    if (step.frames === 'all') checkMoment(this)
  }

  protected override create(client) {
    return client.createWorkspace()
  }

  protected override opened(device, space) {
    const { store, append } = space
    const { setNote } = store
    // `privateCopy` names only the latest.
    device.copies ??= new Set()
    store.setNote = (name, note, ...rest) => {
      if (name === 'copy' && note.url) device.copies.add(note.url)
      setNote.call(store, name, note, ...rest)
    }
    space.append = (entry, edits) => {
      const log = this.logs.of(space)
      const stood = isAccess(entry) && hashesIn(log.entries.filter((one) => log.stands(one)))
      append.call(space, entry, edits)
      if (space.log.get(entry.hash).act?.type === 'revoke') this.seenBy.set(entry.hash, stood)
    }
  }

  /** It does not wait for its part to be ready. */
  protected override edit(device, index, after = null) {
    const part = this.#partFor(device, index ?? this.#marks)
    this.#write(device, () => [this.#change(device, part, null)], { after })
  }

  protected override async act(device, { does, who, whom, flags, role }, able) {
    const flag = (bit) => (flags & (1 << bit)) > 0
    const { view } = device
    // Now and then an honest writer tries what they may not, and must be refused.
    const isBold = flag(3) && flag(4) && flag(5)
    const partAt = (index) => (isBold ? PARTS[index % PARTS.length] : this.#partFor(device, index))
    const change = (part) => this.#change(device, part, flag(0) || flag(1) ? who : null, isBold)
    switch (does) {
      case 'write': {
        const part = partAt(whom)
        await this.#ready(device, [part])
        return this.#write(device, () => [change(part)])
      }
      case 'transact': {
        const parts = [...new Set([whom, whom + 1, ...(flag(2) ? [whom + 3] : [])].map(partAt))]
        await this.#ready(device, parts)
        const all = (pieces = []) => (view.transaction(() => void pieces.push(...parts.map(change))), pieces)
        return this.#write(device, all, { isWhole: true })
      }
      case 'put': {
        const part = [CARDS, COMMENTS, view.role === 'admin' ? LABELS : CARDS][whom % 3]
        await this.#ready(device, [part])
        return this.#write(device, () => [this.#put(device, part, flag(0) && flag(1) ? 'other' : 'row')])
      }
      case 'deletePart': {
        const part = partAt(whom)
        await this.#ready(device, [part])
        let deleting
        this.#write(device, () => {
          const piece = this.#piece(device, part, 'deletes')
          deleting = openPart(view, part).delete()
          return [piece]
        })
        return this.world.until(deleting)
      }
      case 'look': {
        const parts = PARTS.filter((_, index) => flag(index))
        if (!view.status.ready || parts.length === 0) return
        const isClosing = whom % 4 === 0
        this.story.push(
          `${device.name} ${isClosing ? 'closes' : 'opens'} ${parts.map(({ name }) => name).join(', ')}`,
        )
        return parts.forEach((part) => (isClosing ? closePart : openPart)(view, part))
      }
      case 'demote':
      case 'promote': {
        const isFit = (grant) => (grant.role === 'admin') === (does === 'demote')
        // Mostly it is the owner, since another admin may demote only those who came through them.
        const by =
          (flag(0) && flag(1) ? null : able.find(({ person }) => person === this.people[0])) ?? device
        const people = this.people.filter(
          ({ did }) =>
            did !== by.person.did && by.view.grants.some((one) => one.recipientDid === did && isFit(one)),
        )
        const rank = does === 'promote' ? 'admin' : role === 'reader' && flag(2) ? 'reader' : 'writer'
        if (people.length === 0) return
        if (does === 'demote' && flag(4) && by.server) {
          this.story.push(`${by.name} goes offline`)
          this.world.connect(by, null)
        }
        return this.grant(by, people[whom % people.length], rank, {})
      }
      case 'cheat':
        return this.#forge(device, spaceOf(view).membership.grants[0], whom, flag)
      case 'backdate': {
        const former = able.flatMap((one) => this.#endedAdminGrants(one).map((grant) => [one, grant]))
        if (former.length === 0) return
        const [forger, grant] = former[who % former.length]
        await this.#forge(forger, grant, whom, flag)
        if (!WRITERS.includes(forger.view.role) || (flag(3) && flag(4))) return
        return this.#write(forger, () => [this.#change(forger, CARDS, null)])
      }
    }
  }

  #partFor({ view }, index) {
    return CHOICES[view.role][index % CHOICES[view.role].length]
  }

  async #ready({ view }, parts) {
    const loading = parts.map((part) => openPart(view, part)).filter(({ status }) => !status.ready)
    if (loading.length > 0) await this.world.until(Promise.all(loading.map((object) => object.whenReady())))
    for (const part of parts) openPart(view, part)
  }

  #endedAdminGrants({ view, person }) {
    if (!view.status.ready) return []
    const { log, membership } = spaceOf(view)
    return log.roster
      .knownTo(person.did)
      .filter((grant) => grant.role === 'admin' && !membership.grants.some(({ id }) => id === grant.id))
  }

  /** Its generation is read once it is written, since a part that is still loading does not know it. */
  #piece({ view }, part, does, id?) {
    const object = openPart(view, part)
    const { bench } = object.opening
    const saw = does === 'sets' ? marksOf(object.data) : does === 'changes' ? marksOf(object.get(id)) : []
    return { part, does, id, saw, bench, generation: parseInt(bench.label), mark: `edit${this.#marks++}` }
  }

  /** Changes a document, or the item at `index` among those that it may change. Failing that, it adds one. */
  #change(device, part, index, isBold = false) {
    const object = openPart(device.view, part)
    const items = index === null ? [] : (object.items?.filter(({ id }) => isBold || object.canEdit(id)) ?? [])
    const id = part.kind === 'doc' ? '' : items[index % items.length]?.id
    const piece = this.#piece(device, part, id ? 'changes' : id === '' ? 'sets' : 'adds', id)
    const edit = (data) => void (data[piece.mark] = true)
    if (id === '') object.change(edit)
    else if (id) object.update(id, edit)
    else piece.id = object.add({ [piece.mark]: true })
    return Object.assign(piece, { generation: parseInt(piece.bench.label) })
  }

  #put(device, part, id) {
    const object = openPart(device.view, part)
    const piece = this.#piece(device, part, object.has(id) ? 'changes' : 'puts', id)
    const { id: _id, ...fields } = object.get(id) ?? {}
    return Object.assign(piece, { id: object.put(id, { ...fields, [piece.mark]: true }) })
  }

  #write(device, make, { isWhole = false, after = null } = {}) {
    const space = spaceOf(device.view)
    const { role } = device.view
    const before = space.log.entries.length
    const pieces = make()
    space.flushEdits()
    const entry = space.log.entries.slice(before).findLast((one) => !isAccess(one))
    if (!entry) return
    const write = this.#note(device, entry, { pieces, isWhole, after, role, isHonest: true })
    this.edits.push(write)
    this.story.push(`${this.describe(device)} ${this.#words(write)}${after ? ' without waiting' : ''}`)
  }

  async #forge(device, under, choice, flag) {
    await this.#ready(device, [CARDS, COMMENTS, LABELS, SETTINGS])
    const { view, person } = device
    const space = spaceOf(view)
    const { feed, keyring, me } = space
    const key = keyring.usable(me.now())
    if (!key || !view.status.ready) return
    const others = this.people.filter((one) => one !== person)
    if (others.length === 0) return
    const forger = new Forger(view, others[choice % others.length], (...args: [any, string, string?]) =>
      this.#piece(device, ...args),
    )
    // A change that was taken back shares its number with the next, so only one that can never count is signed.
    const { plain, ...forgery } =
      under.role === 'writer' && view.role === 'writer' && flag(2)
        ? forger.change(choice)
        : forger.records(choice, { isWhole: flag(0), isPadded: flag(1) })
    const signed = feed.content(under, plain, key, me.now())
    space.receive([signed])
    const write = this.#note(device, space.log.get(signed.hash), {
      ...forgery,
      role: under.role,
      isHonest: false,
    })
    const how = under.role === 'admin' ? 'under an admin grant that has ended' : 'as a modified client'
    this.story.push(`${this.describe(device)} ${how} ${this.#words(write)}`)
  }

  #note(device, entry, fields) {
    const had = this.heldBy(spaceOf(device.view))
    const mark = fields.pieces[0].mark
    const write = { device, by: device.person, mark, entry, had, wrote: [entry.hash], ...fields }
    for (const piece of write.pieces) piece.write = write
    this.writes.push(write)
    return write
  }

  #words({ pieces, isWhole }) {
    const first = ({ part, id }) =>
      this.writes.flatMap((write) => write.pieces).find((one) => one.part === part && one.id === id).mark
    const words = pieces.map((piece) => {
      const { does, mark, part, generation, id } = piece
      const where = `${part.name}${generation > 0 ? ` (generation ${generation})` : ''}`
      if (does === 'deletes') return `deletes ${where}`
      if (does === 'changes') return `writes ${mark} on the item of ${first(piece)} in ${where}`
      return `${does} ${mark}${does === 'puts' ? ` as "${id.split('.').at(-1)}"` : ''} in ${where}`
    })
    return `${words.join(' and ')}${isWhole ? ', in a transaction' : ''}`
  }
}
