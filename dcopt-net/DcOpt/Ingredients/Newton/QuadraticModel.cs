namespace DcOpt;

/// <summary>
/// A convex quadratic in a few coordinates, with Hessian H = scale·G + diag(shift), whose gradient follows each move.
/// </summary>
internal abstract class QuadraticModel
{
    /// <summary>Keeps a curvature positive, since gradients are divided by it.</summary>
    public const double LeastCurvature = 1e-100;

    private double[] diagonal = [], slopes = [], shifts = [];

    public int Size { get; private set; }

    /// <summary>The diagonal of the Hessian, kept above zero.</summary>
    public Span<double> Diagonal => diagonal.AsSpan(0, Size);

    protected double Scale { get; private set; }

    protected double[] Shift => shifts;

    /// <summary>The gradient, or the part of it that a subclass does not keep in another form.</summary>
    protected double[] Slopes => slopes;

    public virtual void SetSlopes(ReadOnlySpan<double> gradient) => gradient[..Size].CopyTo(slopes);

    /// <summary>What a Newton step in so many coordinates costs, in sweeps over them.</summary>
    public abstract int NewtonCost(int free);

    public abstract double Slope(int k);

    public abstract void Move(int k, double distance);

    /// <summary>vᵀHv for a move of the adjacent coordinates from <paramref name="first"/> on.</summary>
    public abstract double Curvature(int first, ReadOnlySpan<double> v);

    /// <summary>vᵀHv for a move of many coordinates. The product is kept for <see cref="Accept"/>.</summary>
    public abstract double Propose(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v);

    /// <summary>Makes the move that was last proposed.</summary>
    public void Accept(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        AddProposedProduct();
        for (int a = 0; a < coordinates.Length; a++)
            slopes[coordinates[a]] += shifts[coordinates[a]] * v[a];
    }

    /// <summary>Overwrites b with the solution of the face's Newton system; false if that is too indefinite.</summary>
    public abstract bool Solve(Face face, Span<double> b);

    /// <summary>Whether solving again without so many coordinates is much cheaper than solving afresh.</summary>
    public virtual bool DropsCheaply(int dropped, int free) => false;

    /// <summary>The Newton system of every face goes through here, whichever solver the model has for it.</summary>
    protected static bool SolveFace(IKktSolver solver, ISymmetricMatrix matrix, Span<double> b)
    {
        solver.SetMatrices(matrix);
        return solver.Factor() && solver.Solve(b);
    }

    /// <summary>Adds scale·Gv, for the v last proposed, to the gradient.</summary>
    protected abstract void AddProposedProduct();

    protected void Load(int size, double scale, ReadOnlySpan<double> shift)
    {
        (Size, Scale) = (size, scale);
        Vec.Grow(ref diagonal, size);
        Vec.Grow(ref slopes, size);
        Vec.Grow(ref shifts, size);
        shift[..size].CopyTo(shifts);
    }
}
