import type { JSX } from 'solid-js'

const PATHS = {
  back: 'M15 5l-7 7 7 7',
  bin: 'M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13M10 11v5M14 11v5',
  close: 'M6 6l12 12M18 6L6 18',
  comments: 'M4 5h16v11H10l-4 4v-4H4z',
  down: 'M7 10l5 5 5-5',
  history: 'M12 3a9 9 0 100 18 9 9 0 000-18zM12 7v5l3 2',
  plus: 'M12 5v14M5 12h14',
  undo: 'M9 5L4 10l5 5M4 10h10a5 5 0 010 10h-3',
}

export function Icon(props: { name: keyof typeof PATHS }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[props.name]} />
    </svg>
  )
}

export function IconButton(props: {
  icon: keyof typeof PATHS
  label: string
  onClick(): void
  isExpanded?: boolean
  disabled?: boolean
  count?: number
}): JSX.Element {
  return (
    <button
      type="button"
      class="plain"
      aria-label={props.count ? `${props.label}, ${props.count}` : props.label}
      title={props.label}
      aria-expanded={props.isExpanded}
      disabled={props.disabled}
      data-count={props.count || undefined}
      onClick={() => props.onClick()}
    >
      <Icon name={props.icon} />
    </button>
  )
}
