import type { Span, UpdateSpansConfig } from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import { invalid } from '../../base/errors.js'
import { setField, type Fields, type Value } from '../../base/values/shape.js'
import { Budget, clean, cleanFields, MAX_WRITE_BYTES } from '../../base/values/value.js'
import { isScalar, type Backend } from '../changes/stored.js'
import { BLOCK, blocksOf, type Expand, type Mark } from './format.js'
import { shownAt } from './held.js'
import { spliceAt, textAt, update, type TextHost } from './text.js'

type Range = { start: number; end: number; expand?: Expand }

/** Automerge's ways to write rich text, checked and journaled. Each is given the id of its text. */
function writersOf(edit: TextHost, id: string) {
  const { backend, pen, budget } = edit
  const checkRange = (start: number, end: number): void => {
    const length = backend.length(id)
    if (!Number.isInteger(start) || !Number.isInteger(end) || start < 0 || start > end || end > length)
      invalid(`${start} to ${end} is outside the text, which has length ${length}.`)
  }
  const markOf = (name: string, input: unknown, within: Budget): Pick<Mark, 'name' | 'value'> => {
    const value = clean(input, [name], within)
    if (typeof name !== 'string' || (typeof value !== 'string' && !isScalar(value)))
      invalid('A mark has a name, and a value that is no list or map.')
    return { name: within.text(name), value }
  }
  const mark = ({ start, end, expand }: Range, name: string, value: unknown): void => {
    checkRange(start, end)
    pen.mark(id, [{ ...markOf(name, value, budget), start, end, expand }])
  }
  const replaceBlock = (index: number, count: number, block?: unknown): void => {
    checkRange(index, index + count)
    if (count > 0 && shownAt(backend, id, index)!.type !== 'map') invalid(`There is no block at ${index}.`)
    pen.spliceText(id, index, count, block === undefined ? '' : cleanFields(block, 'A block', budget))
  }
  return {
    mark,
    unmark: (range: Range, name: string) => mark(range, name, null),
    splitBlock: (index: number, block: unknown) => replaceBlock(index, 0, block ?? null),
    updateBlock: (index: number, block: unknown) => replaceBlock(index, 1, block ?? null),
    joinBlock: (index: number) => replaceBlock(index, 1),
    updateSpans(spans: Span[], config?: UpdateSpansConfig) {
      // As in `set`, what is there already does not count.
      const whole = new Budget(MAX_WRITE_BYTES, backend.spans(id) as Value)
      const [marks, blocks]: [Mark[], [number, Fields][]] = [[], []]
      let text = ''
      for (const span of spans) {
        const start = text.length
        if (span.type === 'block') blocks.push([start, cleanFields(span.value, 'A block', whole)])
        text += span.type === 'block' ? BLOCK : whole.text(span.value)
        for (const [name, value] of Object.entries((span.type !== 'block' && span.marks) || {})) {
          const expand = config?.perMarkExpand?.[name] ?? config?.defaultExpand ?? 'after'
          marks.push({ ...markOf(name, value, whole), start, end: text.length, expand })
        }
      }
      pen.updateText(id, text, (fresh) => budget.text(fresh))
      const wanted = new Map(blocks)
      for (const [index] of blocksOf(backend, id)) if (!wanted.has(index)) pen.spliceText(id, index, 1, BLOCK)
      edit.format(id, { marks, blocks })
    },
  }
}

/** Automerge puts what its backend throws into the message of a `RangeError`. This comes out of that as itself. */
const unwrappable = (error: KithError): KithError =>
  Object.assign(new KithError(error.code, error.message), {
    toString(): never {
      throw error
    },
  })

const ON_TEXT = /^(splice|update(Text|Spans)|(un)?mark|marks(At)?|spans|\w+Block|getCursor(Position)?)$/

/** The backend that Automerge's own functions (`splice`, `mark`, …) find behind a draft. Their writes are checked too. */
export function guard(edit: TextHost): Backend {
  const { backend } = edit
  const pass = (name: string, args: unknown[]): unknown =>
    Reflect.apply(Reflect.get(backend, name), backend, args)

  function onText(name: string, [path, ...args]: unknown[]): unknown {
    const [object, ...steps] = (path as string).split('/')
    const text = textAt(edit.drafts.get(object)!.proxy, steps)
    if (name === 'splice') return spliceAt(text, ...(args as [number, number, string]))
    if (name === 'updateText') return update(text, args[0])
    const id = text.id ?? text.stored()
    const write: unknown = Reflect.get(writersOf(edit, id), name)
    if (typeof write !== 'function') return pass(name, [id, ...args])
    write(...args)
    if (!text.id) setField(text.parent, text.key, backend.text(id))
  }

  function call(name: string, args: unknown[]): unknown {
    if (name === 'materialize') return (edit.settle(), edit.data())
    if (!ON_TEXT.test(name)) return pass(name, args)
    try {
      return onText(name, args)
    } catch (error) {
      throw error instanceof KithError && name !== 'getCursorPosition' ? unwrappable(error) : error
    }
  }

  return new Proxy(backend, {
    get:
      (_, name) =>
      (...args: unknown[]) =>
        call(String(name), args),
  })
}
