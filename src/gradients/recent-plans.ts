const MOST_PLANS = 32;

/** A training loop asks for the same few shapes again and again, and planning one takes as long as a small batch does. */
export class RecentPlans<Plan> {
  private readonly plans = new Map<string, Plan>();

  /** The oldest plan makes way for a new one. */
  get(shapeKey: string, make: () => Plan): Plan {
    const { plans } = this;
    let plan = plans.get(shapeKey);
    if (plan === undefined) {
      if (plans.size >= MOST_PLANS) plans.delete(plans.keys().next().value!);
      plans.set(shapeKey, (plan = make()));
    }
    return plan;
  }
}
