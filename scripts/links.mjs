// Checks that each relative link in the repository's Markdown leads to a file, and to a heading that is there.
import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root } from './run.mjs'

const FENCE = /^( *)```[^]*?^\1```/gm
const LINK = /\]\((?![a-z]+:)([^)#\s]*)(?:#([^)\s]*))?\)/g

/** A page without its code blocks, on the same lines. */
const prose = (path) => readFileSync(path, 'utf8').replace(FENCE, (block) => block.replace(/.+/g, ''))

/** The anchors that GitHub gives a page's headings. */
const anchors = (path) =>
  [...prose(path).matchAll(/^#+ (.+)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  )

const pages = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard', '*.md'], {
  cwd: root,
  encoding: 'utf8',
})
  .split('\0')
  .filter((page) => page && existsSync(join(root, page)))

let [count, broken] = [0, 0]
for (const page of pages) {
  const text = prose(join(root, page))
  for (const { 0: link, 1: file, 2: anchor, index } of text.matchAll(LINK)) {
    count++
    const target = file ? join(root, dirname(page), decodeURI(file)) : join(root, page)
    if (existsSync(target) && (!anchor || !target.endsWith('.md') || anchors(target).includes(anchor)))
      continue
    broken++
    console.error(`${page}:${text.slice(0, index).split('\n').length}: ${link.slice(2, -1)} leads nowhere.`)
  }
}

console.log(`${count} links in ${pages.length} pages: ${broken} broken.`)
if (broken > 0) process.exitCode = 1
