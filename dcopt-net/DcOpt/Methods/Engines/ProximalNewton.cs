namespace DcOpt;

/// <summary>
/// A regularised proximal Newton method (Lee, Sun and Saunders 2014) on a dense generalised Hessian. On an augmented
/// Lagrangian it is the semismooth Newton method of QPALM (Hermans, Themelis and Patrinos 2022), with exact bounds.
/// </summary>
internal sealed class ProximalNewton : Method, IObjective
{
    private const double LeastDamping = 1e-14;

    private readonly IObjective objective;
    private readonly ProxPart simple;
    private readonly NewtonMatrix hessian;
    private readonly LineSearch search;
    private readonly SquareMatrix reduced = new();
    private readonly Cholesky test = new();
    private readonly GramModel model = new();
    private readonly CoordinateNewton? coordinates;
    private readonly Panoc? firstOrder;
    private readonly int[] moving;
    private readonly double[] gradient, residual, direction, slopes, point, shift, allowed;
    private readonly bool isConvex;
    private double smoothValue, damping = 1e-8;
    private int count;

    public ProximalNewton(Problem problem, Envelope? envelope, ReadOnlySpan<double> x)
        : base(x.Length)
    {
        int n = x.Length;
        (objective, simple, hessian) = (envelope ?? (IObjective)problem, problem.Simple, new(problem, envelope, x));
        search = new LineSearch(objective, simple, n);
        (coordinates, firstOrder) = simple.IsSeparable ? (CoordinateNewton.For(simple, n), null) : ((CoordinateNewton?)null, new Panoc(this, simple, n));
        (gradient, residual, direction, slopes) = (new double[n], new double[n], new double[n], new double[n]);
        (point, shift, allowed, moving) = (new double[n], new double[n], new double[n], new int[n]);
        isConvex = !hessian.IsExact || (problem.Couplings.All(coupling => coupling.Map.IsAffine)
            && problem.Smooth.Parts.All(part => part.Weight > 0 && part.Term.Is(Traits.Convex)));
    }

    public override int Patience => 30;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        smoothValue = objective.Gradient(X, gradient);
        Measure();
    }

    public override Progress Step()
    {
        if (!double.IsFinite(Value + Residual))
            return Progress.NonFinite;
        if (Residual == 0)
            return Progress.Settled;
        for (int attempt = 0; attempt < 4 && !SolveScope.ShouldStop(); attempt++)
        {
            if (attempt == 0 || hessian.TryForget())
                Reduce();
            if (!Convexify())
                break;
            MinimiseModel();
            if (!search.Search(X, smoothValue, gradient, direction, simple.Box, mayExtend: simple.IsSeparable))
            {
                damping = Math.Max(1e3 * damping, 1e-8);
                continue;
            }

            damping = search.Length >= 1 ? Math.Max(damping / 10, LeastDamping) : search.Length < 0.01 ? Math.Min(4 * damping, 1) : damping;
            hessian.Update(X, gradient, search.Point, search.Gradient);
            search.Point.CopyTo(X, 0);
            search.Gradient.CopyTo(gradient, 0);
            smoothValue = search.Value;
            Measure();
            return Report(Residual);
        }

        damping = Math.Min(damping, 1e-8);
        return Progress.Stalled;
    }

    double IObjective.Value(ReadOnlySpan<double> x) => ((IObjective)this).Gradient(x, allowed);

    /// <summary>The quadratic model, for a P that is not separable.</summary>
    double IObjective.Gradient(ReadOnlySpan<double> x, Span<double> slope)
    {
        Vec.Subtract(x, X, point);
        for (int j = 0; j < count; j++)
            slope[j] = gradient[j] + Vec.Dot(reduced.Row(j), point) + shift[j] * point[j];
        return (Vec.Dot(point, gradient) + Vec.Dot(point, slope)) / 2;
    }

    private void Measure()
    {
        simple.Residual(X, gradient, simple.ShortStep(X, Vec.MaxAbs(gradient), 1e-5), residual);
        (Value, Residual) = (smoothValue + simple.Value(X), Vec.MaxAbs(residual));
    }

    /// <summary>The Hessian on the coordinates that are free, or about to be.</summary>
    private void Reduce()
    {
        hessian.Build(X);
        count = 0;
        for (int j = 0; j < X.Length; j++)
        {
            if (!simple.IsSeparable || residual[j] != 0 || simple.IsFree(j, X[j]))
                moving[count++] = j;
        }

        reduced.Resize(0);
        reduced.Resize(count);
        for (int a = 0; a < count; a++)
        {
            Span<double> source = hessian.Matrix.Row(moving[a]), target = reduced.Row(a);
            for (int b = 0; b <= a; b++)
                target[b] = source[moving[b]];
        }

        reduced.Mirror();
    }

    /// <summary>Raises the damping until the model is strictly convex.</summary>
    private bool Convexify()
    {
        double flat = Residual / Math.Max(Vec.MaxAbs(X), 1);
        for (; damping < 1e30; damping *= 10)
        {
            test.Lower.Resize(0);
            test.Lower.Resize(isConvex ? 0 : count);
            for (int a = 0; a < count; a++)
            {
                shift[a] = damping * (Math.Abs(reduced[a, a]) + flat) + 1e-6 * flat;
                if (isConvex)
                    continue;
                reduced.Row(a)[..(a + 1)].CopyTo(test.Lower.Row(a));
                test.Lower[a, a] += shift[a] / 2;
            }

            if (test.Factor())
                return true;
        }

        return false;
    }

    private void MinimiseModel()
    {
        double accuracy = Math.Max(1e-4 * Residual, 0.1 * Math.Min(Target, 1e-2 * Residual));
        if (firstOrder is not null)
        {
            firstOrder.Start(X);
            firstOrder.Run(100 * accuracy, 2000);
            Vec.Subtract(firstOrder.X, X, direction);
            return;
        }

        for (int a = 0; a < count; a++)
            (point[a], slopes[a], allowed[a]) = (X[moving[a]], gradient[moving[a]], 1e-2 * accuracy);
        model.Load(reduced, 1, shift);
        model.SetSlopes(slopes);
        coordinates!.Solve(model, moving.AsSpan(0, count), point, allowed, Effort.NewtonFirst);
        direction.AsSpan().Clear();
        for (int a = 0; a < count; a++)
            direction[moving[a]] = simple.StepOnto(moving[a], X[moving[a]], point[a]);
    }
}
