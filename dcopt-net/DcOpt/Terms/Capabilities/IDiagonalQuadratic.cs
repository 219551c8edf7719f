namespace DcOpt;

/// <summary>A term whose Hessian is constant and diagonal, so coordinate methods can take it along exactly.</summary>
internal interface IDiagonalQuadratic : ITwiceDifferentiable, IHessianDiagonal
{
    /// <summary>Whether the Hessian is zero.</summary>
    bool IsAffine => true;

    /// <summary>Whether the Hessian is a multiple of the identity.</summary>
    bool IsUniform => true;

    /// <summary>Entry j of the diagonal.</summary>
    double CurvatureAt(int j) => 0;

    void ITwiceDifferentiable.AddHessian(ReadOnlySpan<double> x, double weight, HessianSink hessian)
    {
        for (int j = 0; j < x.Length; j++)
            hessian.AddDiagonal(j, weight * CurvatureAt(j));
    }

    bool IHessianDiagonal.TryAddDiagonal(ReadOnlySpan<double> x, double weight, Span<double> diagonal)
    {
        for (int j = 0; j < x.Length; j++)
            diagonal[j] += weight * CurvatureAt(j);
        return true;
    }
}
