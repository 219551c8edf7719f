namespace DcOpt;

/// <summary>
/// Half the quadratic model of −scale·log det X in a symmetric move D, whose Hessian takes D to WDW for the inverse W.
/// A coordinate is a pair of mirrored entries, or one on the diagonal.
/// </summary>
internal sealed class InverseModel : QuadraticModel
{
    // The cost of a Newton step in sweeps, and the iterations and the reduction of the residual that end one.
    private const int SolveCost = 6, MaxIterations = 30;
    private const double Reduction = 0.2;

    private readonly int order;
    private readonly double[] point, inverse;

    // WDW for the moves so far and for the one proposed, and XDX for the preconditioner.
    private readonly Congruence moved, proposed, undone;
    private (int Row, int Column)[] pairs = [];
    private double[] residual = [], direction = [], image = [];

    public InverseModel(int order)
    {
        this.order = order;
        (point, inverse) = (new double[order * order], new double[order * order]);
        (moved, proposed) = (new(inverse, order), new(inverse, order));
        undone = new(point, order);
    }

    /// <summary>
    /// How often an entry counts in half the objective: once with its mirror image, and half without.
    /// </summary>
    public static double Share(int i, int j) => i == j ? 0.5 : 1;

    /// <summary>The curvature of −log det along one pair, in half the objective.</summary>
    public static double CurvatureOf(ReadOnlySpan<double> w, int order, int i, int j)
    {
        double across = w[i * order + j], share = Share(i, j);
        return share * share * (across * across + w[i * order + i] * w[j * order + j]);
    }

    /// <param name="x">X.</param>
    /// <param name="w">Its inverse.</param>
    /// <param name="entries">For each coordinate its entry of X, in increasing order.</param>
    /// <param name="scale">The weight of the term.</param>
    /// <param name="shift">What is added to the diagonal.</param>
    public void Load(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> w,
        ReadOnlySpan<int> entries,
        double scale,
        ReadOnlySpan<double> shift)
    {
        Load(entries.Length, scale, shift);
        x.CopyTo(point);
        w.CopyTo(inverse);
        Vec.Grow(ref pairs, Size);
        for (int k = 0; k < Size; k++)
        {
            var (j, i) = Math.DivRem(entries[k], order);
            pairs[k] = (i, j);
            Diagonal[k] = Math.Max(scale * CurvatureOf(w, order, i, j) + shift[k], LeastCurvature);
        }
    }

    public override void SetSlopes(ReadOnlySpan<double> gradient)
    {
        base.SetSlopes(gradient);
        moved.Clear();
    }

    public override int NewtonCost(int free) => SolveCost;

    public override double Slope(int k) => Slopes[k] + ProductAt(k, moved);

    public override void Move(int k, double distance)
    {
        moved.Add(pairs[k].Row, pairs[k].Column, distance);
        Slopes[k] += Shift[k] * distance;
    }

    public override double Curvature(int first, ReadOnlySpan<double> v) =>
        throw new NotSupportedException("The model is for separable penalties.");

    public override double Propose(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        Vec.Grow(ref image, coordinates.Length);
        Multiply(coordinates, v, image);
        return Vec.Dot(image.AsSpan(0, coordinates.Length), v);
    }

    /// <summary>
    /// Conjugate gradients, preconditioned by D ↦ XDX, which is the exact inverse if no entry is held.
    /// </summary>
    public override bool Solve(Face face, Span<double> b)
    {
        Vec.Grow(ref residual, b.Length);
        Vec.Grow(ref direction, b.Length);
        Vec.Grow(ref image, b.Length);
        Span<double> r = residual.AsSpan(0, b.Length), d = direction.AsSpan(0, b.Length);
        Span<double> q = image.AsSpan(0, b.Length);
        b.CopyTo(r);
        b.Clear();
        d.Clear();
        double previous = double.PositiveInfinity, goal = 0;
        for (int iteration = 0; iteration < MaxIterations && !SolveScope.ShouldStop(); iteration++)
        {
            Precondition(face.Coordinates, r, q);
            double squaredNorm = Vec.Dot(r, q);
            goal = iteration == 0 ? Reduction * Reduction * squaredNorm : goal;
            if (!(squaredNorm > goal))
                break;
            Vec.Step(q, squaredNorm / previous, d, d);
            Multiply(face.Coordinates, d, q);
            face.AddProduct(d, q);
            double curvature = Vec.Dot(d, q);
            if (!(curvature > 0))
                return false;
            Vec.AddScaled(squaredNorm / curvature, d, b);
            Vec.AddScaled(-squaredNorm / curvature, q, r);
            previous = squaredNorm;
        }

        return true;
    }

    protected override void AddProposedProduct() => moved.Add(proposed);

    private void Multiply(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v, Span<double> result)
    {
        proposed.Clear();
        for (int a = 0; a < coordinates.Length; a++)
            proposed.Add(pairs[coordinates[a]].Row, pairs[coordinates[a]].Column, v[a]);
        for (int a = 0; a < coordinates.Length; a++)
            result[a] = ProductAt(coordinates[a], proposed) + Shift[coordinates[a]] * v[a];
    }

    private void Precondition(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v, Span<double> result)
    {
        undone.Clear();
        for (int a = 0; a < coordinates.Length; a++)
        {
            var (i, j) = pairs[coordinates[a]];
            undone.Add(i, j, v[a] / Share(i, j));
        }

        for (int a = 0; a < coordinates.Length; a++)
            result[a] = undone.At(pairs[coordinates[a]].Row, pairs[coordinates[a]].Column);
    }

    private double ProductAt(int k, Congruence product)
    {
        var (i, j) = pairs[k];
        return Scale * Share(i, j) * product.At(i, j);
    }
}
