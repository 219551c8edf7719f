using static DcOpt.CoordinateNewtonSettings;

namespace DcOpt;

/// <summary>How to go about one model.</summary>
internal enum Effort
{
    /// <summary>A few sweeps, for a model that is about to change.</summary>
    Rough,

    /// <summary>Until no coordinate moves by more than is allowed.</summary>
    Full,

    /// <summary>In full, from a pattern that is probably right.</summary>
    NewtonFirst,
}

/// <summary>
/// Minimises a quadratic model plus a penalty. Coordinate descent (Friedman, Hastie and Tibshirani 2010) finds the
/// pattern; whenever it crawls, a Newton step on the free coordinates finishes the job.
/// </summary>
internal abstract class CoordinateNewton
{
    private int[] indices = [];
    private double[] point = [], limits = [], slopes = [], direction = [], step = [];

    /// <summary>Whether the model is trusted far enough for a jump to another minimum of the penalty.</summary>
    public bool MayJump { get; set; } = true;

    protected QuadraticModel Model { get; private set; } = null!;

    protected Face Face { get; } = new();

    /// <summary>The entry of x behind each coordinate of the model.</summary>
    protected int[] Indices => indices;

    protected double[] Point => point;

    /// <summary>The residual allowed in each coordinate.</summary>
    protected double[] Allowed => limits;

    /// <summary>The model's gradient on the face.</summary>
    protected double[] Slopes => slopes;

    /// <summary>The Newton direction on the face.</summary>
    protected double[] Direction => direction;

    /// <summary>The move on the face that is being tried.</summary>
    protected double[] Trial => step;

    /// <summary>The coordinates that the last sweep left free.</summary>
    protected int FreeCount { get; set; }

    public static CoordinateNewton For(ProxPart penalty, int size) =>
        penalty.IsSeparable ? new ScalarCoordinateNewton(penalty) : new GroupCoordinateNewton(penalty, size);

    /// <summary>Moves u, and the model with it, to a minimiser.</summary>
    /// <param name="model">The model, with its gradient at u.</param>
    /// <param name="entries">The entry of x behind each of its coordinates.</param>
    /// <param name="u">The start, and then the minimiser.</param>
    /// <param name="allowed">The residual that may remain in each coordinate.</param>
    /// <param name="effort">How to go about it.</param>
    public void Solve(
        QuadraticModel model,
        ReadOnlySpan<int> entries,
        Span<double> u,
        ReadOnlySpan<double> allowed,
        Effort effort = Effort.Full)
    {
        Model = model;
        int size = model.Size;
        EnsureCapacity(size);
        entries.CopyTo(indices);
        u[..size].CopyTo(point);
        allowed[..size].CopyTo(limits);

        if (effort == Effort.NewtonFirst)
            Newton();
        if (effort == Effort.Rough)
            SolveRoughly();
        else
            SolveInFull();
        point.AsSpan(0, size).CopyTo(u);
    }

    /// <summary>The size of the optimality residual in each coordinate, at a point with this gradient.</summary>
    public abstract void Residuals(
        ReadOnlySpan<int> entries, ReadOnlySpan<double> u, ReadOnlySpan<double> gradient, Span<double> result);

    /// <summary>Whether minimising along some coordinate might leave a point that is stationary.</summary>
    public virtual bool WouldJump(
        QuadraticModel model, ReadOnlySpan<int> entries, ReadOnlySpan<double> u, ReadOnlySpan<double> gradient) => true;

    /// <summary>Minimises over each block in turn. Returns the excess: the largest move over that allowed.</summary>
    protected abstract double Sweep();

    /// <summary>Takes a Newton step on the free coordinates, if one descends.</summary>
    protected abstract void Newton();

    /// <summary>Describes the face, and sets the direction to minus the gradient on it.</summary>
    protected abstract void Linearise(bool withConcavity);

    /// <summary>The change of the penalty under the trial move.</summary>
    protected abstract double PenaltyChange();

    /// <summary>Without its concave part the penalty is bounded from above, so the step still descends.</summary>
    protected bool TryDirection()
    {
        Linearise(withConcavity: true);
        if (Face.Count == 0)
            return false;
        if (Model.Solve(Face, direction.AsSpan(0, Face.Count)))
            return true;
        Linearise(withConcavity: false);
        return Model.Solve(Face, direction.AsSpan(0, Face.Count));
    }

    /// <summary>Moves the model, but not yet the point, by the trial if that descends.</summary>
    protected bool TryTrial()
    {
        double modelChange = Vec.Dot(step.AsSpan(0, Face.Count), slopes) + Model.Propose(Face.Coordinates, step) / 2;
        if (!(modelChange + PenaltyChange() < 0))
            return false;
        Model.Accept(Face.Coordinates, step);
        return true;
    }

    protected void MoveTo(int k, double value)
    {
        if (value == point[k])
            return;
        Model.Move(k, value - point[k]);
        point[k] = value;
    }

    /// <summary>Whether a Newton step of this cost looks cheaper than the sweeps still needed.</summary>
    private static bool NewtonPays(int cost, int sweeps, double excess, double previousExcess)
    {
        if (sweeps >= MaxSweepsPerCost * cost || (cost <= CheapNewtonCost && excess > LargeExcess))
            return true;
        if (sweeps < Math.Max(LeastSweepsForRate, cost / CostPerSweepForRate))
            return false;
        return !(excess < previousExcess) || Math.Log(excess) / Math.Log(previousExcess / excess) > cost;
    }

    private void EnsureCapacity(int size)
    {
        Vec.Grow(ref indices, size);
        Vec.Grow(ref point, size);
        Vec.Grow(ref limits, size);
        Vec.Grow(ref slopes, size);
        Vec.Grow(ref direction, size);
        Vec.Grow(ref step, size);
        Face.EnsureCapacity(size);
    }

    private void SolveRoughly()
    {
        for (int sweep = 0; sweep < RoughSweeps && Sweep() > 1; sweep++)
            SolveScope.ThrowIfCancelled();
    }

    private void SolveInFull()
    {
        var watch = new StallWatch(StallRounds);
        for (int round = 0; round < MaxRounds; round++)
        {
            if (!SweepUntilNewtonPays(out double excess) || watch.IsStalled(double.NaN, excess))
                return;
            Newton();
        }
    }

    /// <summary>False if the sweeps have finished the solve by themselves.</summary>
    private bool SweepUntilNewtonPays(out double excess)
    {
        double previous = double.PositiveInfinity;
        for (int sweeps = 1; ; sweeps++)
        {
            excess = Sweep();
            if (!(excess > 1) || SolveScope.ShouldStop())
                return false;
            if (NewtonPays(Model.NewtonCost(FreeCount), sweeps, excess, previous))
                return true;
            previous = excess;
        }
    }
}
