namespace DcOpt;

/// <summary>A convex quadratic in a few coordinates, whose gradient follows each move.</summary>
internal abstract class QuadraticModel
{
    private double[] diagonal = [];

    public int Size { get; private set; }

    /// <summary>The diagonal of the Hessian, kept above zero.</summary>
    public Span<double> Diagonal => diagonal.AsSpan(0, Size);

    /// <summary>What a Newton step in so many coordinates costs, in sweeps over them.</summary>
    public abstract int NewtonCost(int free);

    public abstract double Slope(int k);

    public abstract void Move(int k, double distance);

    /// <summary>vᵀHv for a v that is zero off these coordinates.</summary>
    public abstract double Curvature(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v);

    /// <summary>Overwrites b with the solution of the face's system; false if that is not positive definite.</summary>
    public abstract bool Solve(Face face, Span<double> b);

    /// <summary>Hears that a coordinate is about to leave the face, and nothing else in it will change.</summary>
    public virtual void Drop(int position)
    {
    }

    /// <summary>Whether dropping so many coordinates one by one is cheaper than solving afresh.</summary>
    public virtual bool DropsCheaply(int dropped, int free) => false;

    protected void Resize(int size)
    {
        Size = size;
        Vec.Grow(ref diagonal, size);
    }
}
