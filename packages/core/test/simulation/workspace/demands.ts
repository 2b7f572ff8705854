// What must hold of the parts that one device shows, whatever it has received so far.
import { Broken } from '../oracle.js'
import { marksOf } from './parts.js'

/** As `demand`. The error names its check too, so that a failure is shrunk to one of its own kind. */
export function insist(holds, promise, check, what) {
  if (!holds) throw Object.assign(new Broken(`Promise ${promise} is broken: ${what}.`), { check })
}

/** Nothing shows without a right, in another part, or in a part that is deleted. */
export function checkRightful(verdicts, name, part, data) {
  for (const mark of marksOf(data)) {
    const piece = verdicts.pieces.find((one) => one.mark === mark && one.part === part)
    const what = `${name} shows ${mark} in ${part.name}`
    insist(piece, 3, 'unwritten', `${what}, although that write was refused, or never made`)
    insist(verdicts.stands(piece.write), 3, 'void', `${what}, which is void`)
    insist(
      verdicts.isAllowed(piece),
      3,
      'no right',
      `${what}, which ${piece.write.by.name} had no right to write`,
    )
    insist(piece.generation === verdicts.generationOf(part), 2, 'deleted', `${what}, from another generation`)
  }
}

/** What counts shows, unless it was made on something that does not. */
export function checkComplete(verdicts, name, part, data) {
  const [marks, generation] = [marksOf(data), verdicts.generationOf(part)]
  for (const piece of verdicts.pieces) {
    if (piece.part !== part || piece.generation !== generation || piece.does === 'deletes') continue
    const isDue = verdicts.isDue(piece)
    const what = `${name} does not show ${piece.mark}, which ${piece.write.by.name} had the right to write`
    insist(!isDue || marks.includes(piece.mark), 6, 'missing', what)
  }
}
