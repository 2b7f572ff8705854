import type { DecodedChange } from '@automerge/automerge/slim'

/** What places a change among the others. */
export interface ChangeMeta {
  readonly hash: string
  readonly actor: string
  readonly seq: number
  readonly deps: readonly string[]
  readonly startOp: number
  readonly maxOp: number
}

interface Node {
  readonly hash: string
  readonly actor: number
  readonly seq: number
  readonly maxOp: number
  /** For each other actor, its last change among this one's ancestors. A run of one actor shares it. */
  readonly seen: readonly (Node | undefined)[]
}

// `changeAt` skips operation numbers. Past this point none may, so that no writer can use them all up.
const LAST_SKIP = 2 ** 30

/**
 * Which changes of one document descend from which. Automerge takes on trust that a change refers only to
 * its ancestors; if one does not, the result depends on the order of arrival.
 */
export class Ancestry {
  readonly #nodes = new Map<string, Node>()
  readonly #actors = new Map<string, { index: number; changes: Node[] }>()

  has(hash: string): boolean {
    return this.#nodes.has(hash)
  }

  /** The hash of an actor's change number `seq`. */
  at(actor: string, seq: number): string | undefined {
    return this.#actors.get(actor)?.changes[seq - 1]?.hash
  }

  /** Adds a change whose dependencies are here, without checking it. */
  add(change: ChangeMeta): void {
    this.#insert(change, this.#seenBy(change))
  }

  /** Adds a change whose dependencies are here, if it refers only to its ancestors and to itself. */
  addChecked(change: DecodedChange): boolean {
    const { actor, startOp, ops } = change
    const seen = this.#seenBy(change)
    const deps = change.deps.map((hash) => this.#nodes.get(hash)!)
    const lastOf = (name: string): Node | undefined => {
      const index = this.#actors.get(name)?.index ?? -1
      const direct = deps.length === 1 && deps[0].actor === index
      return direct ? deps[0] : seen[index]
    }
    const next = deps.reduce((most, dep) => Math.max(most, dep.maxOp), 0) + 1
    if (startOp < next || (startOp > next && startOp > LAST_SKIP)) return false
    if (change.seq !== (lastOf(actor)?.seq ?? 0) + 1) return false

    let counter = startOp
    const isKnown = (id: string | undefined): boolean => {
      if (id === undefined || id === '_root' || id === '_head') return true
      const at = id.indexOf('@')
      const number = Number(id.slice(0, at))
      const by = id.slice(at + 1)
      return number >= startOp ? by === actor && number < counter : number <= (lastOf(by)?.maxOp ?? 0)
    }
    for (const op of ops) {
      if (!isKnown(op.obj) || !isKnown((op as { elemId?: string }).elemId) || !op.pred.every(isKnown))
        return false
      counter++
    }
    this.#insert({ ...change, maxOp: counter - 1 }, seen)
    return true
  }

  #seenBy({ actor, deps }: Pick<ChangeMeta, 'actor' | 'deps'>): Node['seen'] {
    const parents = deps.map((hash) => this.#nodes.get(hash)!)
    if (parents.length === 1 && parents[0].actor === this.#actors.get(actor)?.index) return parents[0].seen
    const seen: (Node | undefined)[] = []
    const note = (node: Node | undefined): void => {
      if (node && node.seq > (seen[node.actor]?.seq ?? 0)) seen[node.actor] = node
    }
    for (const parent of parents) {
      parent.seen.forEach(note)
      note(parent)
    }
    return seen
  }

  #insert({ hash, actor, seq, maxOp }: ChangeMeta, seen: Node['seen']): void {
    let own = this.#actors.get(actor)
    if (!own) this.#actors.set(actor, (own = { index: this.#actors.size, changes: [] }))
    const node = { hash, actor: own.index, seq, maxOp, seen }
    own.changes.push(node)
    this.#nodes.set(hash, node)
  }
}
