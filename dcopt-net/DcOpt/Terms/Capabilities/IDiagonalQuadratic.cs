namespace DcOpt;

/// <summary>A term whose Hessian is constant and diagonal, so coordinate methods can take it along exactly.</summary>
internal interface IDiagonalQuadratic
{
    /// <summary>Whether the Hessian is zero.</summary>
    bool IsAffine => true;

    /// <summary>Whether the Hessian is a multiple of the identity.</summary>
    bool IsUniform => true;

    double CurvatureAt(int j) => 0;
}
