using static DcOpt.ProximalNewtonSettings;

namespace DcOpt;

/// <summary>The damped quadratic model of <see cref="ProximalNewton"/>, on the coordinates that may move.</summary>
internal sealed class ReducedModel : IObjective
{
    private readonly ProxPart simple;
    private readonly double[] centre, gradient;
    private readonly IKktSolver? convexityTest;
    private readonly SquareMatrix hessian = new();
    private readonly GramModel gramModel = new();

    // One of these minimises the model plus P.
    private readonly CoordinateNewton? coordinates;
    private readonly Method? firstOrder;

    // By coordinate of the model. The first holds its entry of x.
    private readonly int[] moving;
    private readonly double[] shift, point, slopes, scratch;

    /// <param name="simple">P.</param>
    /// <param name="centre">The point about which the model is taken, which its owner keeps up to date.</param>
    /// <param name="gradient">The gradient there, likewise.</param>
    /// <param name="convexityTest">A solver that reports the inertia; null if every Hessian is convex.</param>
    /// <param name="createMinimiser">Makes a first-order method, for a P that is not separable.</param>
    public ReducedModel(
        ProxPart simple,
        double[] centre,
        double[] gradient,
        IKktSolver? convexityTest,
        Func<IObjective, Method> createMinimiser)
    {
        this.simple = simple;
        (this.centre, this.gradient) = (centre, gradient);
        this.convexityTest = convexityTest;
        int n = centre.Length;
        if (simple.IsSeparable)
            coordinates = CoordinateNewton.For(simple, n);
        else
            firstOrder = createMinimiser(this);
        moving = new int[n];
        shift = new double[n];
        point = new double[n];
        slopes = new double[n];
        scratch = new double[n];
    }

    private int Count => hessian.Size;

    /// <summary>Takes from the lower triangle of a Hessian the coordinates that are free, or about to be.</summary>
    public void Reduce(SquareMatrix whole, ReadOnlySpan<double> residuals)
    {
        int count = 0;
        for (int j = 0; j < centre.Length; j++)
        {
            if (!simple.IsSeparable || residuals[j] != 0 || simple.IsFree(j, centre[j]))
                moving[count++] = j;
        }

        hessian.Reset(count);
        for (int a = 0; a < count; a++)
        {
            Span<double> source = whole.Row(moving[a]), target = hessian.Row(a);
            for (int b = 0; b <= a; b++)
                target[b] = source[moving[b]];
        }

        hessian.Mirror();
        convexityTest?.SetMatrices(hessian);
    }

    /// <summary>Shifts the diagonal by this share of itself. False if the model is still not strictly convex.</summary>
    public bool TryDamp(double damping, double residual)
    {
        // At this curvature a step is as long as x. It stands in where the diagonal is zero.
        double baseCurvature = residual / Math.Max(Vec.MaxAbs(centre), 1);
        for (int a = 0; a < Count; a++)
            shift[a] = damping * (Math.Abs(hessian[a, a]) + baseCurvature) + LeastShift * baseCurvature;
        if (convexityTest is null)
            return true;
        Vec.Scale(ConvexifyingShare, shift.AsSpan(0, Count), scratch);
        return convexityTest.Factor(scratch);
    }

    /// <summary>Writes the step from the centre to a minimiser of the model plus P.</summary>
    public void Minimise(double accuracy, Span<double> direction)
    {
        if (firstOrder is not null)
        {
            firstOrder.Start(centre);
            firstOrder.Run(FirstOrderAccuracy * accuracy, MaxFirstOrderSteps);
            Vec.Subtract(firstOrder.X, centre, direction);
            return;
        }

        for (int a = 0; a < Count; a++)
            (point[a], slopes[a]) = (centre[moving[a]], gradient[moving[a]]);
        Span<double> allowed = scratch.AsSpan(0, Count);
        allowed.Fill(CoordinateAccuracy * accuracy);
        gramModel.Load(hessian, 1, shift);
        gramModel.SetSlopes(slopes);
        coordinates!.Solve(gramModel, moving.AsSpan(0, Count), point, allowed, Effort.NewtonFirst);

        direction.Clear();
        for (int a = 0; a < Count; a++)
            direction[moving[a]] = simple.StepOnto(moving[a], centre[moving[a]], point[a]);
    }

    double IObjective.Value(ReadOnlySpan<double> x) => ((IObjective)this).Gradient(x, slopes);

    /// <summary>The model for a P that is not separable, where every coordinate moves.</summary>
    double IObjective.Gradient(ReadOnlySpan<double> x, Span<double> slope)
    {
        Span<double> step = point;
        Vec.Subtract(x, centre, step);
        for (int j = 0; j < Count; j++)
            slope[j] = gradient[j] + Vec.Dot(hessian.Row(j), step) + shift[j] * step[j];
        return (Vec.Dot(step, gradient) + Vec.Dot(step, slope)) / 2;
    }
}
