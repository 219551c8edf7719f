using static DcOpt.CoordinateNewtonSettings;

namespace DcOpt;

/// <summary>
/// A quadratic model with Hessian scale·Aᵀ diag(weights) A + diag(shift), kept as columns where the Gram matrix
/// would be larger than they are. Newton steps use conjugate gradients.
/// </summary>
internal sealed class ColumnModel(int rows) : QuadraticModel, ISymmetricMatrix
{
    private readonly IterativeKktSolver solver = new() { Reduction = Iterative.Reduction };

    // By row: scale·weights∘Av for the moves so far and for the one proposed.
    private readonly double[] moved = new double[rows], proposed = new double[rows];

    // A work vector by row, which is zero between uses.
    private readonly double[] image = new double[rows];
    private ColumnSet columns = null!;
    private Face face = null!;
    private double[] weights = [];
    private int solves;

    /// <summary>As a matrix, the model is that of the Newton system on the face being solved.</summary>
    int ISymmetricMatrix.Size => face.Count;

    /// <param name="set">The columns.</param>
    /// <param name="scale">The factor on the Gram matrix.</param>
    /// <param name="rowWeights">The weights; empty stands for ones.</param>
    /// <param name="meanWeight">Their mean if the set's own norms use them, which saves reading it; else NaN.</param>
    /// <param name="shift">What is added to the diagonal.</param>
    public void Load(
        WorkingColumns set, double scale, double[] rowWeights, double meanWeight, ReadOnlySpan<double> shift)
    {
        (columns, weights) = (set.Columns, rowWeights);
        Load(set.Count, scale, shift);
        for (int k = 0; k < Size; k++)
        {
            double norm = double.IsNaN(meanWeight) ? columns.SquaredNorm(k, weights) : meanWeight * set.SquaredNorm(k);
            Diagonal[k] = Math.Max(scale * norm + shift[k], LeastCurvature);
        }
    }

    public override void SetSlopes(ReadOnlySpan<double> gradient)
    {
        base.SetSlopes(gradient);
        moved.AsSpan().Clear();
        solves = 0;
    }

    public override int NewtonCost(int free) => Iterative.SolveCost;

    public override double Slope(int k) => Slopes[k] + columns.Dot(k, moved);

    public override void Move(int k, double distance)
    {
        columns.AddTo(k, Scale * distance, weights, moved);
        Slopes[k] += Shift[k] * distance;
    }

    public override double Curvature(int first, ReadOnlySpan<double> v)
    {
        double sum = 0;
        for (int a = 0; a < v.Length; a++)
            columns.AddTo(first + a, Scale * v[a], weights, image);
        for (int a = 0; a < v.Length; a++)
            sum += v[a] * (columns.Dot(first + a, image) + Shift[first + a] * v[a]);
        for (int a = 0; a < v.Length; a++)
            columns.Erase(first + a, image);
        return sum;
    }

    public override double Propose(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        double sum = 0;
        for (int a = 0; a < coordinates.Length; a++)
        {
            columns.AddTo(coordinates[a], v[a], [], image);
            sum += Shift[coordinates[a]] * v[a] * v[a];
        }

        Vec.Scale(Scale, image, proposed);
        if (weights.Length > 0)
            Vec.Multiply(proposed, weights, proposed);
        sum += Vec.Dot(image, proposed);
        image.AsSpan().Clear();
        return sum;
    }

    public override bool Solve(Face face, Span<double> b)
    {
        this.face = face;
        solver.MaxIterations = Iterative.FirstIterations + Iterative.MoreIterationsPerSolve * solves++;
        return SolveFace(solver, this, b);
    }

    /// <summary>Leaves out the penalty's concavity, so that the preconditioner is positive.</summary>
    void ISymmetricMatrix.CopyDiagonal(Span<double> diagonal)
    {
        for (int a = 0; a < face.Count; a++)
            diagonal[a] = Diagonal[face.Coordinates[a]] + Math.Max(face.Curvatures[a], 0);
    }

    void ISymmetricOperator.Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        ReadOnlySpan<int> free = face.Coordinates;
        for (int a = 0; a < free.Length; a++)
            columns.AddTo(free[a], Scale * v[a], [], image);
        if (weights.Length > 0)
            Vec.Multiply(image, weights, image);
        for (int a = 0; a < free.Length; a++)
            result[a] = columns.Dot(free[a], image) + (Shift[free[a]] + Iterative.Ridge * Diagonal[free[a]]) * v[a];
        face.AddProduct(v, result);
        image.AsSpan().Clear();
    }

    protected override void AddProposedProduct() => Vec.AddScaled(1, proposed, moved);
}
