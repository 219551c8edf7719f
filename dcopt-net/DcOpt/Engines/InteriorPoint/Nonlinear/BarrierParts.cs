using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>What <see cref="Barrier"/> makes once for a problem, and what it asks of several parts together.</summary>
internal sealed class BarrierParts
{
    private readonly Problem problem;
    private readonly double[] gradient, analysedAt;
    private double cost = double.NaN;

    public BarrierParts(Problem problem)
    {
        this.problem = problem;
        Nlp = new(problem);
        Point = new(Nlp.Size, Nlp.Rows);
        Model = new(Point.Cells.Length);
        Terms = new(Nlp);
        Step = new(Nlp, Model);
        Search = new(Nlp, Terms, Model, Step);
        Overshoots = new(Nlp, Model, Step);
        Restoration = new(Nlp, Terms, Step);
        Finish = new(Nlp, Model, Step);
        gradient = new double[Point.Cells.Length];
        analysedAt = new double[Nlp.Size];
    }

    public ScaledNlp Nlp { get; }

    public NlpPoint Point { get; }

    public CellModel Model { get; }

    public BarrierTerms Terms { get; }

    public NewtonStep Step { get; }

    public FilterSearch Search { get; }

    public Overshoots Overshoots { get; }

    public Restoration Restoration { get; }

    public ActiveCells Finish { get; }

    /// <summary>
    /// Takes the units and the patterns from a start. Returns the cost of a factorisation in evaluations, which is
    /// infinite if there can be none.
    /// </summary>
    public double Analyse(ReadOnlySpan<double> x0)
    {
        if (!double.IsNaN(cost) && Vec.Identical(x0, analysedAt))
            return cost;
        x0.CopyTo(analysedAt);
        if (!Nlp.TryScale(x0))
            return cost = double.PositiveInfinity;

        // Random multipliers show the curvature of every row.
        Nlp.Scale(x0, [], Point);
        new SplitMix(27).Fill(Point.Duals);
        Nlp.BuildHessian(Point);
        var (work, entries) = Step.Analyse();
        double derivatives = Nlp.Hessian.Stored.Values.Length + (Nlp.Jacobian?.StoredEntries ?? 0);
        double evaluation = problem.Work + (problem.CallsBack ? Cost.OfCallableEntry * derivatives : 0);
        return cost = entries > InteriorPointSettings.Cost.MaxFactorEntries
            ? double.PositiveInfinity
            : InteriorPointSettings.Cost.OfBlockedWork * work / evaluation;
    }

    /// <summary>Whether the stored Hessian is about convex off the bounds, at the point just analysed.</summary>
    public bool IsConvexOnFreeEntries()
    {
        double slight = Cost.SlightConcavity * Vec.MaxAbs(Nlp.Hessian.Stored.Values);
        for (int j = 0; j < Nlp.Size; j++)
        {
            if (Point.Cells[j] == Nlp.Lower[j] || Point.Cells[j] == Nlp.Upper[j])
                Model.Hold(j);
            else
                Model.Set(j, 0, slight, 0);
        }

        return Step.NeedsNoShift();
    }

    /// <summary>Sets the duals that best balance the gradient at the point, which was differentiated last.</summary>
    public void EstimateDuals()
    {
        Point.Duals.AsSpan().Clear();
        if (Nlp.Rows == 0)
            return;
        NlpPoint onRows = Search.Trial;
        onRows.CopyFrom(Point);
        onRows.Gaps.AsSpan().Clear();
        Terms.Linearise(Point.Cells, 0, Model);
        Model.Concavity.AsSpan().Clear();
        Nlp.Hessian.Clear();
        if (Step.TryPlan(onRows, 1))
            Step.Duals.CopyTo(Point.Duals, 0);
    }

    /// <summary>
    /// Goes on along the last step in ever longer strides. If the rows keep holding and the objective keeps falling
    /// until the variables have run off, the point moves there.
    /// </summary>
    public bool TryFollowRay()
    {
        NlpPoint far = Search.Trial;
        double value = double.PositiveInfinity, length = Vec.MaxAbs(Step.Cells.AsSpan(0, Nlp.Size));
        double reach = Vec.MaxAbs(Point.Cells.AsSpan(0, Nlp.Size));
        for (; reach < Ending.Stride * Ending.Divergence; reach *= Ending.Stride)
        {
            far.CopyFrom(Point);
            far.Cells.AsSpan(Nlp.Size).Clear();
            for (int j = 0; j < Nlp.Size; j++)
                far.Cells[j] = Vec.Clip(far.Cells[j] + reach / length * Step.Cells[j], Nlp.Lower[j], Nlp.Upper[j]);
            if (!Nlp.TryEvaluate(far))
                return false;
            double next = far.Value;
            for (int cell = 0; cell < far.Cells.Length; cell++)
            {
                double reached = cell < Nlp.Size ? far.Cells[cell] : far.Gaps[cell - Nlp.Size];
                far.Cells[cell] = Vec.Clip(reached, Nlp.Lower[cell], Nlp.Upper[cell]);
                next += Nlp.Penalty(cell, far.Cells[cell]);
                if (Math.Abs(reached - far.Cells[cell]) > Ending.RayViolation * reach)
                    return false;
            }

            if (!(next < value))
                return false;
            value = next;
        }

        Point.CopyFrom(far);
        return true;
    }

    /// <summary>The largest residual, gap and product of a slack with its multiplier, at the point.</summary>
    public (double Dual, double Primal, double Product) Errors()
    {
        Nlp.LagrangianGradient(Point.Duals, gradient);
        var (dual, product) = Terms.Errors(Point.Cells, gradient);
        return (dual / Nlp.DualScale(Point), Point.Infeasibility, product);
    }
}
