import { Show, type JSX, type ParentProps } from 'solid-js'

/** What fills a page that has nothing else to show. */
export function Card(props: ParentProps<{ title: string; isBusy?: boolean }>): JSX.Element {
  return (
    <section class="card">
      <Show when={props.isBusy}>
        <span class="spinner" />
      </Show>
      <h2>{props.title}</h2>
      {props.children}
    </section>
  )
}

export function Failure(props: ParentProps<{ title: string; message: string }>): JSX.Element {
  return (
    <Card title={props.title}>
      <p role="alert">{props.message}</p>
      {props.children}
    </Card>
  )
}
