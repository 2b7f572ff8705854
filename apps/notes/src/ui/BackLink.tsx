import type { JSX } from 'solid-js'
import { follow } from '../route'
import { Icon } from './Icon'

/** Leads to the list of notes, where the screen is too narrow to show that as well. */
export function BackLink(): JSX.Element {
  return (
    <a class="button plain back" href="/" aria-label="All notes" onClick={follow}>
      <Icon name="back" />
    </a>
  )
}
