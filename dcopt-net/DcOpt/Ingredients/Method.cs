namespace DcOpt;

/// <summary>What one iteration came to.</summary>
internal enum Progress
{
    Moved,

    /// <summary>The method's own residual has met its target, so a certificate is worth computing.</summary>
    Settled,

    /// <summary>No further step is possible.</summary>
    Stalled,
    NonFinite,
    Unbounded,
    Infeasible,

    /// <summary>The stopping rule of the method's paper holds.</summary>
    PaperRuleMet,

    /// <summary>The paper's schedule of parameters has run out.</summary>
    ScheduleEnded,
}

/// <summary>An algorithm: its state and one step. Stopping, limits and reporting belong to the driver.</summary>
internal abstract class Method(int size) : Evidence
{
    /// <summary>Iterates beyond this multiple of the start, or of 1, count as having diverged.</summary>
    public const double Divergence = 1e20;

    // A failed certificate lowers the target by its excess with this margin, within these factors.
    private const double TighteningMargin = 1.5, LeastTightening = 2, MostTightening = 1e4;

    // An inner solve has a base of patience, plus the method's own over this divisor.
    private const int InnerPatience = 100, InnerPatienceDivisor = 10;

    /// <summary>Its name in a result, if it is a stage of its own.</summary>
    public string? Name { get; set; }

    /// <summary>The name of the stage that takes the next step.</summary>
    public virtual string? Stage => Name;

    /// <summary>Whether another engine should take over from here.</summary>
    public virtual bool HasGivenUp => false;

    /// <summary>Whether it has a last touch to give x, so that a certificate that passes sooner must wait.</summary>
    public virtual bool EndsOnlyWhenSettled => false;

    /// <summary>The cost of a solve in evaluations, if an analysis can tell that beforehand; otherwise 0.</summary>
    public virtual double PlannedEvaluations => 0;

    /// <summary>Whether its steps grow in number with the condition of the problem, as first-order ones do.</summary>
    public virtual bool IsSlowedByStiffness => false;

    /// <summary>The iterate, always in the domain of P.</summary>
    public double[] X { get; protected set; } = new double[size];

    /// <summary>The objective at X, or NaN if the step did not need it.</summary>
    public double Value { get; protected set; } = double.NaN;

    /// <summary>A cheap estimate of the optimality residual.</summary>
    public double Residual { get; protected set; } = double.PositiveInfinity;

    /// <summary>The residual at which the method reports that it has settled.</summary>
    public double Target { get; set; } = double.PositiveInfinity;

    /// <summary>How many iterations without progress amount to a stall.</summary>
    public virtual int Patience => 1000;

    /// <summary>From here on, every power of two is a checkpoint, where even an unsettled x is certified.</summary>
    public virtual int FirstCheckpoint => 64;

    /// <summary>Starts, or starts again, from a point in the domain of P.</summary>
    public virtual void Start(ReadOnlySpan<double> x0)
    {
        x0.CopyTo(X);
        (Value, Residual) = (double.NaN, double.PositiveInfinity);
    }

    /// <summary>Sets the multipliers, after <see cref="Start"/>, to those of an earlier solve.</summary>
    public virtual void WarmStart(ReadOnlySpan<double> multipliers)
    {
    }

    public abstract Progress Step();

    /// <summary>The certificate is off by a known factor, so the target moves by as much.</summary>
    public virtual void Tighten(in Certificate certificate) =>
        Target = Residual / Math.Clamp(TighteningMargin * certificate.Excess, LeastTightening, MostTightening);

    /// <summary>After a stall: prepares to go on in some other way. False if there is none.</summary>
    public virtual bool TryRecover() => false;

    /// <summary>At a critical point: looks for a better one that only this method can see.</summary>
    public virtual bool TryEscape(Span<double> better) => false;

    /// <summary>The method that takes the steps, if it has this capability.</summary>
    public virtual T? As<T>()
        where T : class => this as T;

    /// <summary>Runs as an inner solver, until the residual meets the target.</summary>
    public Progress Run(double target, int maxSteps)
    {
        Target = target;
        double limit = Divergence * Math.Max(1, Vec.MaxAbs(X));
        var watch = new StallWatch(Math.Min(Patience, InnerPatience + Patience / InnerPatienceDivisor));
        for (int step = 0; step < maxSteps && !SolveScope.ShouldStop(); step++)
        {
            Progress progress = Step();
            if (Vec.MaxAbs(X) > limit || double.IsNegativeInfinity(Value))
                return Progress.Unbounded;
            if (progress != Progress.Moved)
                return progress;
            if (watch.IsStalled(Value, Residual))
                return Progress.Stalled;
        }

        return Progress.Moved;
    }

    protected Progress Report(double residual)
    {
        Residual = residual;
        return double.IsNaN(residual) ? Progress.NonFinite : residual <= Target ? Progress.Settled : Progress.Moved;
    }

    /// <summary>Takes over the iterate of the method that did the step.</summary>
    protected void Follow(Method other)
    {
        other.X.CopyTo(X, 0);
        (Value, Residual) = (other.Value, other.Residual);
    }

    /// <summary>Makes the buffer the iterate, and gives the old iterate back as the buffer.</summary>
    protected void Accept(ref double[] next) => (X, next) = (next, X);
}
