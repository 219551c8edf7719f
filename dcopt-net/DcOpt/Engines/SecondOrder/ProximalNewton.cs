namespace DcOpt;

/// <summary>
/// A regularised proximal Newton method (Lee, Sun and Saunders 2014) on a dense generalised Hessian. On an augmented
/// Lagrangian it is the semismooth Newton method of QPALM (Hermans, Themelis and Patrinos 2022), with exact bounds.
/// </summary>
internal sealed class ProximalNewton : ModelSteps, IObjective
{
    private const double LeastDamping = 1e-14;

    private readonly NewtonMatrix hessian;
    private readonly SquareMatrix reduced = new();
    private readonly Cholesky test = new();
    private readonly GramModel model = new();
    private readonly CoordinateNewton? coordinates;
    private readonly Panoc? firstOrder;
    private readonly int[] moving;
    private readonly double[] direction, slopes, point, shift, allowed;
    private readonly bool isConvex;
    private double damping = 1e-8;
    private int count;

    public ProximalNewton(Problem problem, Envelope? envelope, ReadOnlySpan<double> x)
        : base(envelope ?? (IObjective)problem, problem.Simple, x.Length)
    {
        int n = x.Length;
        hessian = new(problem, envelope, x);
        (coordinates, firstOrder) = Simple.IsSeparable ? (CoordinateNewton.For(Simple, n), null) : ((CoordinateNewton?)null, new Panoc(this, Simple, n));
        (direction, slopes) = (new double[n], new double[n]);
        (point, shift, allowed, moving) = (new double[n], new double[n], new double[n], new int[n]);
        isConvex = !hessian.IsExact || (problem.Couplings.All(coupling => coupling.Map.IsAffine)
            && problem.Smooth.Parts.All(part => part.Weight > 0 && part.Term.Is(Traits.Convex)));
    }

    protected override Progress Descend()
    {
        for (int attempt = 0; attempt < 4 && !SolveScope.ShouldStop(); attempt++)
        {
            if (attempt == 0 || hessian.TryForget())
                Reduce();
            if (!Convexify())
                break;
            MinimiseModel();
            if (!TrySearch(direction))
            {
                damping = Math.Max(1e3 * damping, 1e-8);
                continue;
            }

            damping = Search.Length >= 1 ? Math.Max(damping / 10, LeastDamping) : Search.Length < 0.01 ? Math.Min(4 * damping, 1) : damping;
            hessian.Update(X, GradientAtX, Search.Point, Search.Gradient);
            return Advance();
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
            slope[j] = GradientAtX[j] + Vec.Dot(reduced.Row(j), point) + shift[j] * point[j];
        return (Vec.Dot(point, GradientAtX) + Vec.Dot(point, slope)) / 2;
    }

    /// <summary>The Hessian on the coordinates that are free, or about to be.</summary>
    private void Reduce()
    {
        hessian.Build(X);
        count = 0;
        for (int j = 0; j < X.Length; j++)
        {
            if (!Simple.IsSeparable || Residuals[j] != 0 || Simple.IsFree(j, X[j]))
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
            (point[a], slopes[a], allowed[a]) = (X[moving[a]], GradientAtX[moving[a]], 1e-2 * accuracy);
        model.Load(reduced, 1, shift);
        model.SetSlopes(slopes);
        coordinates!.Solve(model, moving.AsSpan(0, count), point, allowed, Effort.NewtonFirst);
        direction.AsSpan().Clear();
        for (int a = 0; a < count; a++)
            direction[moving[a]] = Simple.StepOnto(moving[a], X[moving[a]], point[a]);
    }
}
