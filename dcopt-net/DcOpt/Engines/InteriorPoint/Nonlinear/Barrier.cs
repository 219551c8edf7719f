using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>
/// A line-search interior-point method (Wächter and Biegler 2006) for large sparse problems that need not be convex,
/// with separable penalties on the entries and the rows. Near the end it goes on without barriers, on the active set.
/// </summary>
internal sealed partial class Barrier(Problem problem) : Method(problem.Size)
{
    private readonly Lazy<BarrierParts> parts = new(() => new(problem));
    private readonly double[] multipliers = new double[problem.RowCount], start = new double[problem.Size];
    private SplitMix random = new(26);
    private StallWatch nearEnd;
    private double error, settlingError, damping;
    private int steps, restorations, restarts;
    private bool hasGivenUp, isNew, wasFeasible;

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => hasGivenUp;

    public override int Patience => Ending.Patience;

    private BarrierParts Parts => parts.Value;

    private ScaledNlp Nlp => Parts.Nlp;

    private NlpPoint Point => Parts.Point;

    private BarrierTerms Terms => Parts.Terms;

    private double FirstError => problem.RoundsToSingles ? Ending.FirstErrorOfSingles : Ending.FirstError;

    private bool HasRows => problem.RowCount > 0;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(start);
        multipliers.AsSpan().Clear();
        (steps, restorations, restarts) = (0, 0, 0);
        settlingError = FirstError;
        Parts.Finish.IsRunning = false;
        Parts.Step.Reset();
        (isNew, wasFeasible) = (true, false);
        hasGivenUp = double.IsInfinity(Parts.Analyse(x0));
    }

    /// <summary>The active set of a start may still be right.</summary>
    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        if (!hasGivenUp)
            Parts.Finish.Begin(X, multipliers);
    }

    public override Progress Step()
    {
        if (hasGivenUp)
            return Progress.Moved;
        if (Parts.Finish.IsRunning)
            return StepOnActiveSet();
        if (isNew)
        {
            Nlp.Scale(start, [], Point);
            if (!TryBegin())
                return GiveUp();
        }

        if (++steps > (HasRows ? Ending.MaxSteps : Ending.MaxStepsWithoutRows) || !Nlp.TryDifferentiate(Point))
            return GiveUp();
        Progress progress = TakeNewtonStep();
        if (!hasGivenUp)
            Publish(Point, error);
        return progress;
    }

    public override void Tighten(in Certificate certificate) =>
        settlingError = Residual / Math.Clamp(2 * certificate.Excess, 2, Ending.MostTightening);

    public override bool TryRecover()
    {
        // The active set may have been at fault, and a smaller μ gives a better one.
        if (!hasGivenUp && !isNew && Terms.Count > 0 && Terms.Mu > Ending.LeastMu && steps < Ending.Patience)
            return true;
        GiveUp();
        return true;
    }

    /// <summary>Moves the point inside its bounds, and gives it slacks and least-squares multipliers.</summary>
    private bool TryBegin()
    {
        isNew = false;
        int n = Nlp.Size;
        for (int cell = 0; cell < Point.Cells.Length; cell++)
            Point.Cells[cell] = cell < n ? Terms.Inside(cell, Point.Cells[cell]) : 0;
        if (!Nlp.TryEvaluate(Point) || !Nlp.TryDifferentiate(Point))
            return false;
        for (int row = 0; row < Nlp.Rows; row++)
        {
            Point.Cells[n + row] = Terms.Inside(n + row, Point.Gaps[row]);
            Point.Gaps[row] -= Point.Cells[n + row];
        }

        Terms.Begin(Point.Cells, BarrierSettings.Start.Mu);
        Parts.Step.Reset();
        Parts.Search.Begin(Point);
        Parts.Overshoots.Reset();
        Parts.EstimateDuals();
        nearEnd = new(Ending.PatienceNearEnd);
        (damping, error) = (0, double.PositiveInfinity);
        return true;
    }

    private Progress TakeNewtonStep()
    {
        Terms.Linearise(Point.Cells, 1, Parts.Model);
        Parts.Overshoots.Stiffen();
        Nlp.BuildHessian(Point);
        if (!Parts.Step.TryPlan(Point, damping))
            return GiveUp();
        Parts.Overshoots.Inspect(Point);
        FilterSearch search = Parts.Search;
        bool isFound = search.TrySearch(Point) && Nlp.TryDifferentiate(search.Trial);
        if (SolveScope.ShouldStop() || (isFound && Parts.Overshoots.Refuses(Point, search.Trial, search.Share.Taken)))
            return Progress.Moved;
        if (isFound)
            Point.CopyFrom(search.Trial);
        AdaptDamping(isFound);
        if (Vec.MaxAbs(Point.Cells.AsSpan(0, Nlp.Size)) > Ending.Far && Parts.TryFollowRay())
            return Progress.Unbounded;
        if (Parts.Restoration.IsRunning)
            return Restore(isFound);
        bool isOffRows = Vec.MaxAbs(Point.Gaps) > Restoring.LeastGap;
        wasFeasible |= !isOffRows;
        if (isOffRows && (!isFound || Parts.Restoration.IsJammed(search.Share.Taken)))
            return BeginRestoration();
        return Judge(isStuck: !isFound || search.WasTiny);
    }

    /// <summary>After a step that the search cut far back, the next is damped (Levenberg 1944).</summary>
    private void AdaptDamping(bool isFound)
    {
        var (taken, allowed) = Parts.Search.Share;
        if (!isFound || taken < Steps.CutFarBack * allowed)
            damping = Math.Max(Steps.DampingFactor * Parts.Step.Shift, Steps.LeastDamping);
        else if (taken == allowed)
            damping = damping > Steps.LeastDamping ? damping / Steps.DampingFactor : 0;
    }

    /// <summary>Lowers μ once the barrier problem is nearly solved, and from a small μ on tries to finish.</summary>
    private Progress Judge(bool isStuck)
    {
        var (dual, primal, product) = Parts.Errors();
        Parts.Step.LowerWeight(dual * Nlp.DualScale(Point));
        error = Math.Max(dual, primal);
        isStuck |= error < Ending.NearEnd && nearEnd.IsStalled(double.NaN, error);
        if (Terms.Count == 0)
            return error <= settlingError ? Progress.Settled : isStuck ? Progress.Stalled : Progress.Moved;
        error = Math.Max(error, product);
        if (error > Steps.Centrality * Terms.Mu && !isStuck)
            return Progress.Moved;
        if (Terms.Mu <= Ending.LeastMu)
            return Progress.Stalled;
        if (Terms.Mu <= Finish.FirstMu)
            BeginFinish();
        double mu = Terms.Mu;
        Terms.Mu = Math.Max(Math.Min(Steps.MuFall * mu, Math.Pow(mu, Steps.MuPower)), Steps.FastestMuFall * mu);
        Parts.Step.FollowMu(Terms.Mu);
        nearEnd = new(Ending.PatienceNearEnd);
        Parts.Search.Forget();
        return Progress.Moved;
    }

    private void BeginFinish()
    {
        Terms.Linearise(Point.Cells, 0, Parts.Model);
        Nlp.BuildHessian(Point);
        if (Parts.Step.TryPlan(Point, 0))
            Parts.Finish.Begin(Point, Terms);
    }

    private Progress StepOnActiveSet()
    {
        ActiveCells finish = Parts.Finish;
        bool hasMoved = finish.TryStep();
        if (!(finish.Error <= FirstError))
            return Progress.Moved;

        // Without rows the result must be no worse than the start, which the barrier may have forgotten.
        Publish(finish.Point, finish.Error);
        if (!HasRows && IsWorseThanStart())
            return GiveUp();
        return !hasMoved ? Progress.Stalled : finish.Error <= settlingError ? Progress.Settled : Progress.Moved;
    }

    private Progress BeginRestoration()
    {
        if (++restorations > Restoring.MaxCount)
            return GiveUp();
        Parts.Restoration.Begin(Point);
        damping = 0;
        return Progress.Moved;
    }

    private Progress Restore(bool isFound)
    {
        error = Vec.MaxAbs(Point.Gaps);
        if (Parts.Restoration.TryGoOn(Point, isFound ? Parts.Search.Promised : 0))
        {
            if (!Parts.Restoration.IsRunning)
                Parts.Search.Forget();
            return Progress.Moved;
        }

        // Damped steps promise little wherever they are, so they prove nothing.
        if (wasFeasible || (damping > 0 && problem.HasOnlyAffineMaps))
            return GiveUp();

        // Under curved rows the violation may have a saddle or a local minimum here, so other starts are tried.
        if (problem.HasOnlyAffineMaps || restarts++ >= MultiplierSettings.Failure.MaxRestarts)
            return Progress.Infeasible;
        for (int j = 0; j < Nlp.Size; j++)
            Point.Cells[j] += restarts * (2 * random.Next() - 1);
        return TryBegin() ? Progress.Moved : GiveUp();
    }

    private void Publish(NlpPoint point, double residual)
    {
        Nlp.Unscale(point, X, multipliers);
        Residual = residual;
        Value = HasRows ? double.NaN : problem.Objective(X);
    }

    private bool IsWorseThanStart()
    {
        double atStart = problem.Objective(start);
        return !(problem.Objective(X) <= atStart + Rounding.Noise(atStart));
    }

    /// <summary>The successor goes on from here if that is of any use, and otherwise from the start.</summary>
    private Progress GiveUp()
    {
        // A factorisation also breaks off when time is up.
        hasGivenUp = !SolveScope.ShouldStop();
        if (hasGivenUp && (HasRows ? !(Residual <= Ending.UsefulError) : IsWorseThanStart()))
        {
            start.CopyTo(X, 0);
            multipliers.AsSpan().Clear();
            Value = double.NaN;
        }

        return Progress.Moved;
    }
}
