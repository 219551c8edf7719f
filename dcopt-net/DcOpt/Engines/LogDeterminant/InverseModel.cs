using static DcOpt.CoordinateNewtonSettings;

namespace DcOpt;

/// <summary>
/// Half the quadratic model of −scale·log det in a symmetric move D, whose Hessian takes D to WDW. A coordinate is a
/// pair of mirrored entries, or one on the diagonal. Keeping DW makes a move, or a slope, cost one row.
/// </summary>
internal sealed class InverseModel(int order) : QuadraticModel, ISymmetricMatrix
{
    private readonly IterativeKktSolver solver = new() { Reduction = Iterative.Reduction };
    private readonly double[] inverse = new double[order * order];

    // DW for the moves so far, for the one proposed, and for a product.
    private readonly double[] moved = new double[order * order], proposed = new double[order * order];

    // One column of such a matrix. Coordinates come sorted by the column that their slope reads.
    private readonly double[] column = new double[order];
    private int heldColumn = -1;
    private (int Row, int Column)[] pairs = [];
    private Face face = null!;
    private int solves;

    /// <summary>As a matrix, the model is that of the Newton system on the face being solved.</summary>
    int ISymmetricMatrix.Size => face.Count;

    /// <summary>How much of the pair's term in half the objective an entry is: all of it, or on the diagonal half.</summary>
    public static double Share(int i, int j) => i == j ? 0.5 : 1;

    /// <summary>The curvature of −log det along one pair, in half the objective.</summary>
    public static double CurvatureOf(ReadOnlySpan<double> w, int order, int i, int j)
    {
        double across = w[i * order + j], share = Share(i, j);
        return share * share * (across * across + w[i * order + i] * w[j * order + j]);
    }

    /// <param name="w">The inverse.</param>
    /// <param name="entries">For each coordinate its entry of x, in increasing order.</param>
    /// <param name="scale">The weight of the term.</param>
    /// <param name="shift">What is added to the diagonal.</param>
    public void Load(ReadOnlySpan<double> w, ReadOnlySpan<int> entries, double scale, ReadOnlySpan<double> shift)
    {
        Load(entries.Length, scale, shift);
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
        moved.AsSpan().Clear();
        (heldColumn, solves) = (-1, 0);
    }

    public override int NewtonCost(int free) => Iterative.SolveCost;

    public override double Slope(int k) => Slopes[k] + ProductAt(k, moved);

    public override void Move(int k, double distance)
    {
        AddPair(k, distance, moved);
        Slopes[k] += Shift[k] * distance;
        if (heldColumn < 0)
            return;
        var (i, j) = pairs[k];
        column[i] = moved[i * order + heldColumn];
        column[j] = moved[j * order + heldColumn];
    }

    public override double Curvature(int first, ReadOnlySpan<double> v) => throw new NotSupportedException();

    public override double Propose(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        SetProposed(coordinates, v);
        double sum = 0;
        for (int a = 0; a < coordinates.Length; a++)
            sum += v[a] * (ProductAt(coordinates[a], proposed) + Shift[coordinates[a]] * v[a]);
        heldColumn = -1;
        return sum;
    }

    public override bool Solve(Face face, Span<double> b)
    {
        this.face = face;
        solver.MaxIterations = Iterative.FirstIterations + Iterative.MoreIterationsPerSolve * solves++;
        return SolveFace(solver, this, b);
    }

    void ISymmetricMatrix.CopyDiagonal(Span<double> diagonal)
    {
        for (int a = 0; a < face.Count; a++)
            diagonal[a] = Diagonal[face.Coordinates[a]];
    }

    void ISymmetricOperator.Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        ReadOnlySpan<int> free = face.Coordinates;
        SetProposed(free, v);
        for (int a = 0; a < free.Length; a++)
            result[a] = ProductAt(free[a], proposed) + Shift[free[a]] * v[a];
        face.AddProduct(v, result);
        heldColumn = -1;
    }

    protected override void AddProposedProduct()
    {
        Vec.AddScaled(1, proposed, moved);
        heldColumn = -1;
    }

    private ReadOnlySpan<double> RowOfInverse(int i) => inverse.AsSpan(i * order, order);

    private void SetProposed(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        proposed.AsSpan().Clear();
        for (int a = 0; a < coordinates.Length; a++)
            AddPair(coordinates[a], v[a], proposed);
        heldColumn = -1;
    }

    private void AddPair(int k, double distance, double[] product)
    {
        var (i, j) = pairs[k];
        Vec.AddScaled(distance, RowOfInverse(j), product.AsSpan(i * order, order));
        if (i != j)
            Vec.AddScaled(distance, RowOfInverse(i), product.AsSpan(j * order, order));
    }

    /// <summary>The Hessian times D at one coordinate, given DW.</summary>
    private double ProductAt(int k, double[] product)
    {
        var (i, j) = pairs[k];
        for (int row = 0; j != heldColumn && row < order; row++)
            column[row] = product[row * order + j];
        heldColumn = j;
        return Scale * Share(i, j) * Vec.Dot(RowOfInverse(i), column);
    }
}
