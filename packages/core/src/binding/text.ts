import type { TextBinding, TextOwner } from '../api/text.js'
import type { Path, Unsubscribe } from '../api/values.js'
import { bindText } from '../client/objects/bind-text.js'
import { valueOf, type Framework, type MaybeGetter } from './framework.js'
import { sourceOf, subscription } from './objects.js'
import { sameList } from './rows.js'
import type { Watched } from './source.js'

/** `bindText` for a reactive document. It follows the document to each that takes its place, and a path that is a getter. */
export function reactiveText(
  framework: Framework,
  owner: TextOwner,
  path: MaybeGetter<Path | string>,
): TextBinding {
  const source = sourceOf(owner as TextOwner & Watched)
  const stops = new Set<Unsubscribe>()
  // Solid 2 calls a `ref` with no owner, so the fields end with the scope of this call.
  subscription(framework, () => stops.forEach((stop) => stop()))
  return (field) =>
    framework.untrack(() => {
      const tie = (at: Path | string): Unsubscribe =>
        source?.follow((doc) => bindText(doc, at)(field)) ?? bindText(owner, at)(field)
      let at = valueOf(path)
      let untie = tie(at)
      const stopFollowing = framework.effect(() => {
        const next = valueOf(path)
        if (!sameList([at].flat(), [next].flat()))
          framework.untrack(() => (untie(), (untie = tie((at = next)))))
      })
      const stop = (): void => void (stops.delete(stop) && (stopFollowing(), untie()))
      stops.add(stop)
      return stop
    })
}
