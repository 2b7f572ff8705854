<!-- @component A whole page that says one thing. -->
<script lang="ts">
  import type { Snippet } from 'svelte'
  import Icon, { type IconName } from './Icon.svelte'

  interface Props {
    icon: IconName
    /** A line above the title. */
    lead?: string
    title: string
    children: Snippet
  }
  let { icon, lead, title, children }: Props = $props()
</script>

<svelte:head><title>{title} · Kith To-do</title></svelte:head>

<section class="card stack" aria-live="polite">
  <span class="badge"><Icon name={icon} size={28} /></span>
  <hgroup>
    {#if lead}<p class="muted">{lead}</p>{/if}
    <h1 dir="auto">{title}</h1>
  </hgroup>
  {@render children()}
</section>

<style>
  section {
    justify-items: center;
    max-width: 30rem;
    margin: 6vh auto 0;
    padding-block: 2.25rem;
    text-align: center;
    text-wrap: balance;
  }
  hgroup p {
    margin-bottom: 0.25rem;
    font-weight: 600;
  }
  h1 {
    font-size: 1.4rem;
  }
</style>
