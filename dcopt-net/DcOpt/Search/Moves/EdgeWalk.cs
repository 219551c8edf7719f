namespace DcOpt;

/// <summary>
/// A tabu walk along the active constraints of a quadratic that is not convex: a step frees one bound or row, and
/// goes to the minimum or to the next constraint. Each walk but the first begins with some steps at random.
/// </summary>
internal sealed class EdgeWalk : TabuWalk
{
    /// <summary>The limit on the multiply-adds of all walks in one turn.</summary>
    private const double MaxWork = 4e7;

    /// <summary>The multiply-adds of a step, for each entry of the tableau and for each edge.</summary>
    private const double WorkPerRate = 4, WorkPerEdge = 20;

    /// <summary>The most walks in one turn, and the steps of one for each variable.</summary>
    private const int MaxWalks = 20, StepsPerVariable = 5;

    /// <summary>A step shorter than this is one at a degenerate vertex, and only changes the basis.</summary>
    private const double ShortestStep = 1e-6;

    /// <summary>A longer step than this is along a ray, which has no end to go to.</summary>
    private const double LongestStep = 1e4;

    /// <summary>The share of the largest curvature that stands for the size of an objective near zero.</summary>
    private const double CurvatureShare = 1e-6;

    private readonly Tableau tableau;
    private readonly double[] gradient;

    private EdgeWalk(LocalSearch search)
        : base(search, search.Problem.Size + search.Landscape.LinearRows.Count)
    {
        LinearRows rows = search.Landscape.LinearRows;
        tableau = new(rows, LinearRows.BoundsOf(Problem), search.Landscape.Hessian, search.Scale);
        gradient = new double[Problem.Size];
        StepWork = WorkOfStep(Problem.Size, rows.Count);
    }

    public override bool Repeats => false;

    protected override double StepWork { get; }

    /// <summary>The walk does not see curved constraints, so none may be active where it begins.</summary>
    public static Move? For(LocalSearch search)
    {
        Problem problem = search.Problem;
        bool IsLinearOrSlack(Coupling coupling) =>
            coupling is { IsSet: true, Map.IsIdentity: true } or { IsBox: true, Map.IsAffine: true }
            || Vec.MaxAbs(coupling.Rows(search.Duals)) == 0;
        bool fits = problem.Simple.IsConvex && IsAffordable(problem) && problem.Couplings.All(IsLinearOrSlack);
        return fits && search.Landscape.IsIndefiniteQuadratic ? new EdgeWalk(search) : null;
    }

    /// <summary>Whether there are rows, and the work pays for a second walk, since the first only settles.</summary>
    public static bool IsAffordable(Problem problem) =>
        LinearRows.CountIn(problem) is > 0 and int rows
        && 2.0 * StepsPerVariable * problem.Size * WorkOfStep(problem.Size, rows) <= MaxWork;

    public override void Run()
    {
        double[] start = Search.X;
        double first = Restart(start), stepsLeft = MaxWork / StepWork;
        Begin(first, Math.Abs(first) + CurvatureShare * Vec.MaxAbs(tableau.Curvatures));
        for (int walk = 0; walk < MaxWalks && stepsLeft > 0 && !Budget.IsSpent; walk++)
        {
            if (walk > 0)
            {
                Restart(Found ?? start);
                stepsLeft -= Wander(1 + (int)(2 * Search.Random.Next() * start.Length));
            }

            stepsLeft -= Walk(Math.Min(StepsPerVariable * start.Length, stepsLeft));
        }

        if (Found is not null)
            Search.Offer(Search.Trials.SolveNear(Found));
    }

    protected override Step BestStep()
    {
        tableau.MeasureEdges();
        Step best = Step.Nowhere;
        for (int edge = 0; edge < gradient.Length; edge++)
        {
            var (up, down) = (tableau.Reach(edge, 1), tableau.Reach(edge, -1));
            double room = up.Length + down.Length;
            if (up.Own > ShortestStep)
                Consider(edge, up.Length, room, ref best);
            if (down.Own > ShortestStep)
                Consider(edge, -down.Length, room, ref best);
            double minimiser = -tableau.Slopes[edge] / tableau.Curvatures[edge];
            if (tableau.Curvatures[edge] > 0 && -down.Length < minimiser && minimiser < up.Length)
                Consider(edge, minimiser, double.NaN, ref best);
        }

        return best;
    }

    protected override int Take(Step step)
    {
        var (change, blocked) = tableau.Move(step.Index, step.Target);
        Current += change;
        return blocked;
    }

    protected override void WritePoint(Span<double> x) => tableau.WritePoint(x);

    private static double WorkOfStep(int size, int rows) => size * (WorkPerRate * rows + WorkPerEdge);

    /// <summary>Begins anew at a point, which also clears the rounding of the pivots. Returns its value.</summary>
    private double Restart(double[] x)
    {
        Current = Problem.Smooth.Gradient(x, gradient);
        tableau.Reset(x, gradient);
        return Current;
    }

    /// <summary>Goes to the ends of so many random edges.</summary>
    private int Wander(int steps)
    {
        for (int step = 0; step < steps && !SolveScope.ShouldStop(); step++)
        {
            tableau.MeasureEdges();
            int edge = (int)(Search.Random.Next() * gradient.Length);
            var (up, down) = (tableau.Reach(edge, 1), tableau.Reach(edge, -1));
            bool rises = down.Own <= ShortestStep || (up.Own > ShortestStep && Search.Random.Next() < 0.5);
            var (length, own) = rises ? up : down;
            if (own > ShortestStep && length < LongestStep)
                Take(new(edge, rises ? length : -length, 0));
        }

        Budget.Charge(steps * StepWork);
        return steps;
    }

    /// <summary>The room is that of the whole edge, or NaN for a step that stops short of its end.</summary>
    private void Consider(int edge, double step, double room, ref Step best)
    {
        double slope = tableau.Slopes[edge], length = Math.Abs(step);
        double change = step * (slope + tableau.Curvatures[edge] * step / 2);
        if (!(change < best.Cost) || length > LongestStep)
            return;
        bool isWorthwhile = length < ShortestStep && !double.IsNaN(room)
            ? Math.CopySign(slope, slope * step) < -Negligible
            : change < -Negligible || length > LeastUphillStep * room;
        if (isWorthwhile && IsAllowed(tableau.Variable(edge), change))
            best = new(edge, step, change);
    }
}
